// ffmpeg's sample formats. Blocks here are always interleaved, but the format that ffmpeg would have
// chosen still decides how loud a downmix is, where audio clips, and how many bits an encoder keeps.
import type { Precision } from '../../core/audio.js';

export const PACKED_FORMATS = ['u8', 's16', 's32', 'flt', 'dbl', 's64'] as const;
export const PLANAR_FORMATS = ['u8p', 's16p', 's32p', 'fltp', 'dblp', 's64p'] as const;
export const SAMPLE_FORMATS = [...PACKED_FORMATS, ...PLANAR_FORMATS] as const;
export type SampleFormat = (typeof SAMPLE_FORMATS)[number];

const BITS = [8, 16, 32, 32, 64, 64];

export const precisionOf = (format: SampleFormat): Precision => ({
  bits: BITS[SAMPLE_FORMATS.indexOf(format) % BITS.length],
  float: /^(flt|dbl)/.test(format),
});

/** What ffmpeg's decoder gives for a source of this precision. A lossy source has none. */
export function sampleFormatOf(precision?: Precision): SampleFormat {
  if (!precision) return 'fltp';
  if (precision.float) return precision.bits > 32 ? 'dbl' : 'flt';
  return precision.bits <= 8 ? 'u8' : precision.bits <= 16 ? 's16' : 's32';
}
