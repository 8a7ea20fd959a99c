import { nearestRate } from '../../core/audio.js';
import { malformed } from '../../core/errors.js';
import { defaultLayout, vorbisChannelOrder } from '../../core/layout.js';
import { boolean, integer, mustBe, oneOf, type Rules } from '../../core/validate.js';
import type { Codec, Segments } from '../codec.js';
import { OPUS_RATE, opusTrack, parseOpusHead, writeOpusHead } from './head.js';

/** Settings of the Opus encoder. */
export interface OpusOptions {
  /** What to tune for. Default `audio`. */
  application?: 'voip' | 'audio' | 'lowdelay';
  /** 0 to 10. Default 10. */
  complexity?: number;
  /** Default `vbr`. */
  bitrateMode?: 'vbr' | 'constrained' | 'cbr';
  /** Milliseconds in a packet. Default 20. */
  packetDuration?: 2.5 | 5 | 10 | 20 | 40 | 60 | 80 | 100 | 120;
  /** The widest band to code. Default `full`. */
  maxBandwidth?: 'narrow' | 'medium' | 'wide' | 'super-wide' | 'full';
  /** Adds in-band forward error correction, if `packetLossPercent` is above 0. */
  fec?: boolean;
  packetLossPercent?: number;
  /** Sends next to nothing during silence. */
  dtx?: boolean;
  /** Allows intensity stereo out of phase, which cancels in a mono downmix. Default true. */
  phaseInversion?: boolean;
  /** Default 0 up to stereo, 1 for surround up to 7.1, and 255 for channels without positions. 2 is ambisonics. */
  mappingFamily?: 0 | 1 | 2 | 255;
}

const APPLICATIONS = { voip: 2048, audio: 2049, lowdelay: 2051 };
const BANDWIDTHS = { narrow: 1101, medium: 1102, wide: 1103, 'super-wide': 1104, full: 1105 };
const RATES = [8000, 12_000, 16_000, 24_000, 48_000];

/** libopus's OPUS_SET_… requests. */
const SET = {
  bitrate: 4002,
  maxBandwidth: 4004,
  vbr: 4006,
  complexity: 4010,
  fec: 4012,
  packetLossPercent: 4014,
  dtx: 4016,
  vbrConstraint: 4020,
  phaseInversionDisabled: 4046,
};

const options: Rules<OpusOptions> = {
  application: oneOf(Object.keys(APPLICATIONS), 'what to tune for'),
  complexity: integer(0, 10, 'effort of the encoder'),
  bitrateMode: oneOf(['vbr', 'constrained', 'cbr'], 'how far the bitrate may vary'),
  packetDuration: oneOf([2.5, 5, 10, 20, 40, 60, 80, 100, 120], 'milliseconds in a packet'),
  maxBandwidth: oneOf(Object.keys(BANDWIDTHS), 'widest band to code'),
  fec: boolean('in-band forward error correction'),
  packetLossPercent: integer(0, 100, 'expected packet loss'),
  dtx: boolean('send next to nothing during silence'),
  phaseInversion: boolean('allow intensity stereo out of phase'),
  mappingFamily: oneOf([0, 1, 2, 255], 'channel mapping family'),
};

/** 64 kbit/s for mono and 96 for stereo at full band, and half of that for wide-band speech and below. */
function defaultBitrate(sampleRate: number, channels: number): number {
  const fullBand = channels === 1 ? 64_000 : 48_000 * channels;
  return sampleRate <= 16_000 ? fullBand / 2 : fullBand;
}

function controlsFor(bitrate: number, settings: OpusOptions): number[] {
  const { bitrateMode = 'vbr', complexity = 10, maxBandwidth = 'full', packetLossPercent = 0 } = settings;
  return [
    [SET.bitrate, bitrate],
    [SET.complexity, complexity],
    [SET.vbr, Number(bitrateMode !== 'cbr')],
    [SET.vbrConstraint, Number(bitrateMode === 'constrained')],
    [SET.maxBandwidth, BANDWIDTHS[maxBandwidth]],
    [SET.fec, Number(settings.fec === true)],
    [SET.packetLossPercent, packetLossPercent],
    [SET.dtx, Number(settings.dtx === true)],
    [SET.phaseInversionDisabled, Number(settings.phaseInversion === false)],
  ].flat();
}

/**
 * Only CELT can change encoders in mid-stream: all that a decoder carries from packet to packet is the energy
 * prediction, which the seam turns off. libopus uses nothing but CELT at these bitrates.
 */
function segmentsFor(
  sampleRate: number,
  channels: number,
  bitrate: number,
  settings: OpusOptions,
): Segments | undefined {
  const { application = 'audio', bitrateMode = 'vbr', packetDuration = 20, fec, dtx, packetLossPercent } = settings;
  const isCelt = application !== 'voip' && bitrate >= 80_000 && !fec && !dtx && !packetLossPercent;
  // Constrained VBR has a reservoir, which a new encoder would not inherit.
  if (!isCelt || channels > 2 || sampleRate !== OPUS_RATE || packetDuration !== 20 || bitrateMode === 'constrained')
    return undefined;
  return { length: 15 * OPUS_RATE, preRoll: OPUS_RATE / 2, seam: { independent: true } };
}

export const codec: Codec<OpusOptions> = {
  options,

  // RFC 7845 §4.6 asks for 80 ms. CELT's energy prediction takes longer to converge to the last bit.
  preRollFrames: () => OPUS_RATE / 2,

  decoder(track) {
    if (!track.config) throw malformed('opus: the container gives no OpusHead.');
    const { channels, streams, coupledStreams, gainQ8, mappingFamily, mapping } = parseOpusHead(track.config);
    // Permuting the table makes libopus itself write the channels in WAVE order.
    const waveMapping = Uint8Array.from(mapping);
    if (mappingFamily === 1) {
      for (const [channel, waveIndex] of vorbisChannelOrder(channels).entries())
        waveMapping[waveIndex] = mapping[channel];
    }
    return { stage: { name: 'opus-decoder', params: { streams, coupledStreams, gainQ8, mapping: waveMapping } } };
  },

  encoder({ format: source }, { bitrate: requestedBitrate, options: settings }) {
    const { channels } = source;
    const isSurround = channels <= 8 && source.layout !== 0;
    const { mappingFamily = channels <= 2 ? 0 : isSurround ? 1 : 255, packetDuration = 20 } = settings;
    if (channels > (mappingFamily === 0 ? 2 : mappingFamily === 1 ? 8 : 255)) {
      throw mustBe('opus.mappingFamily', `one that takes ${channels} channels`, mappingFamily);
    }
    const sampleRate = nearestRate(source.sampleRate, RATES);
    const bitrate = requestedBitrate ?? defaultBitrate(sampleRate, channels);
    const [lowest, highest] = [500 * channels, channels <= 2 ? 512_000 : 300_000 * channels];
    if (bitrate < lowest || bitrate > highest) {
      throw mustBe('opus: bitrate', `from ${lowest} to ${highest} bit/s for ${channels} channel(s)`, bitrate);
    }
    const params = {
      mappingFamily,
      application: APPLICATIONS[settings.application ?? 'audio'],
      packetFrames: (sampleRate * packetDuration) / 1000,
      channelOrder: mappingFamily === 1 ? vorbisChannelOrder(channels) : undefined,
      controls: controlsFor(bitrate, settings),
    };
    return {
      format: { sampleRate, channels, layout: mappingFamily <= 1 ? defaultLayout(channels) : source.layout },
      stage: { name: 'opus-encoder', params },
      segments: segmentsFor(sampleRate, channels, bitrate, settings),
      track(info) {
        const config = writeOpusHead({
          channels,
          preSkipFrames: info.delayFrames as number,
          inputSampleRate: source.sampleRate,
          gainQ8: 0,
          mappingFamily,
          streams: info.streams as number,
          coupledStreams: info.coupledStreams as number,
          mapping: info.mapping as Uint8Array,
        });
        return { ...opusTrack(config), bitrate, packetFrames: (OPUS_RATE * packetDuration) / 1000 };
      },
    };
  },
};
