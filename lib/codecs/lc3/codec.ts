import { nearestRate } from '../../core/audio.js';
import { malformed } from '../../core/errors.js';
import { defaultLayout } from '../../core/layout.js';
import type { Track } from '../../core/packets.js';
import { boolean, mustBe, oneOf, type Rules } from '../../core/validate.js';
import type { Codec } from '../codec.js';
import { defaultBitrate, type Lc3Mode, lc3Mode, lc3ModeOf, lc3Rates, lc3Track } from './mode.js';

/** Settings of the LC3 encoder. */
export interface Lc3Options {
  /** Milliseconds in a packet. Default 10; 2.5 and 5 are LC3plus. */
  packetDuration?: 2.5 | 5 | 7.5 | 10;
  /** LC3plus's high-resolution mode, at 48 or 96 kHz. */
  highResolution?: boolean;
}

const options: Rules<Lc3Options> = {
  packetDuration: oneOf([2.5, 5, 7.5, 10], 'milliseconds in a packet'),
  highResolution: boolean('LC3plus high resolution, at 48 or 96 kHz'),
};

function modeOf(track: Track): Lc3Mode {
  const mode = lc3ModeOf(track);
  if (!mode) throw malformed('lc3: the container gives no legal rate and packet duration.');
  return mode;
}

export const codec: Codec<Lc3Options> = {
  options,

  // The long-term postfilter feeds back its own output, and takes a few packets to settle.
  preRollFrames: (track) => Math.ceil(track.sampleRate / 4),

  decoder: (track) => ({ stage: { name: 'lc3-decoder', params: { ...modeOf(track) } } }),

  encoder({ format: { channels, sampleRate: sourceRate, layout } }, { bitrate, options: settings }) {
    const { packetDuration = 10, highResolution = false } = settings;
    const sampleRate = nearestRate(sourceRate, lc3Rates(highResolution));
    const mode = lc3Mode(sampleRate, packetDuration * 1000, highResolution);
    if (!mode) throw mustBe('lc3.packetDuration', '2.5, 5 or 10 at high resolution', packetDuration);
    const bitsPerByte = 8e6 / mode.packetMicroseconds;
    const [fewest, most] = [mode.minChannelBytes * channels, Math.min(mode.maxChannelBytes * channels, 0xffff)];
    const packetBytes = bitrate
      ? Math.floor(bitrate / bitsPerByte + 1e-9)
      : Math.min(
          most,
          Math.max(fewest, Math.floor(defaultBitrate(sampleRate, packetDuration) / bitsPerByte) * channels),
        );
    if (packetBytes < fewest || packetBytes > most) {
      const range = `from ${Math.ceil(fewest * bitsPerByte)} to ${Math.floor(most * bitsPerByte)} bit/s`;
      throw mustBe('lc3: bitrate', `${range} for ${channels} channel(s) in ${packetDuration} ms packets`, bitrate);
    }
    return {
      format: { sampleRate, channels, layout: layout && defaultLayout(channels) },
      stage: { name: 'lc3-encoder', params: { ...mode, packetBytes } },
      track: () => ({ ...lc3Track(sampleRate, channels, mode), bitrate: Math.round(packetBytes * bitsPerByte) }),
    };
  },
};
