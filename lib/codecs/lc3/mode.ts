import type { Track } from '../../core/packets.js';

/** A legal combination of rate, packet duration and resolution, with what follows from it. */
export interface Lc3Mode {
  /** The rate that liblc3 runs at. Bluetooth codes 44.1 kHz as 48 kHz, in packets that last a little longer. */
  codedRate: number;
  /** At `codedRate`. */
  packetMicroseconds: number;
  highResolution: boolean;
  packetFrames: number;
  delayFrames: number;
  /** Bounds on one channel's share of a packet. */
  minChannelBytes: number;
  maxChannelBytes: number;
}

export const lc3Rates = (highResolution: boolean): number[] =>
  highResolution ? [48_000, 96_000] : [8000, 16_000, 24_000, 32_000, 48_000];

/** For each channel, as in LE Audio's presets for 10 ms packets. */
const DEFAULT_BITRATES: Record<number, number> = {
  8000: 24_000,
  16000: 32_000,
  24000: 48_000,
  32000: 64_000,
  48000: 96_000,
  96000: 256_000,
};

/** Side information takes much the same bytes in any packet, so a short one needs a higher bitrate to sound alike. */
export const defaultBitrate = (sampleRate: number, packetDuration: number): number =>
  DEFAULT_BITRATES[sampleRate] * Math.max(1, Math.sqrt(7.5 / packetDuration));

/** At high resolution, by packet duration: the fewest bytes at 48 kHz, the fewest at 96 kHz, and the most. */
const HIGH_RESOLUTION_BYTES: Record<number, number[] | undefined> = {
  2500: [27, 31, 210],
  5000: [46, 54, 375],
  10000: [78, 93, 625],
};

/** The mode, or undefined if LC3 has none such. */
export function lc3Mode(sampleRate: number, packetMicroseconds: number, highResolution: boolean): Lc3Mode | undefined {
  const codedRate = sampleRate === 44_100 && !highResolution ? 48_000 : sampleRate;
  const bytes = highResolution ? HIGH_RESOLUTION_BYTES[packetMicroseconds] : [20, 20, 400];
  if (!bytes || !lc3Rates(highResolution).includes(codedRate)) return undefined;
  if (![2500, 5000, 7500, 10_000].includes(packetMicroseconds)) return undefined;
  return {
    codedRate,
    packetMicroseconds,
    highResolution,
    packetFrames: (codedRate * packetMicroseconds) / 1e6,
    delayFrames: (codedRate * (packetMicroseconds === 7500 ? 4000 : 2500)) / 1e6,
    minChannelBytes: bytes[codedRate === 96_000 ? 1 : 0],
    maxChannelBytes: bytes[2],
  };
}

/** LC3 has no header of its own. A track's `config` is the packet duration in 100 µs, then 1 for high resolution. */
export const lc3Track = (sampleRate: number, channels: number, mode: Lc3Mode): Track => ({
  codec: 'lc3',
  sampleRate,
  channels,
  config: Uint8Array.of(mode.packetMicroseconds / 100, Number(mode.highResolution)),
  packetFrames: mode.packetFrames,
  delayFrames: mode.delayFrames,
});

export const lc3ModeOf = ({ sampleRate, config }: Track): Lc3Mode | undefined =>
  config && lc3Mode(sampleRate, config[0] * 100, config[1] === 1);
