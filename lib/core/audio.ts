/** In the order of SampleType in native/core/samples.h. */
export const SAMPLE_ARRAYS = [Int16Array, Int32Array, Float32Array, Float64Array] as const;

/** A block of interleaved frames. Integers use their type's full scale; floats span -1 to 1. */
export type Samples = Int16Array | Int32Array | Float32Array | Float64Array;

export interface AudioFormat {
  sampleRate: number;
  channels: number;
  /** A WAVE speaker mask, whose bit order is the channel order; 0 where the channels have no positions. */
  layout: number;
}

/** The resolution of a lossless source, which a lossless output keeps. */
export interface Precision {
  bits: number;
  float: boolean;
}

export interface PcmDescription {
  format: AudioFormat;
  /** Absent for lossy sources. */
  precision?: Precision;
  /** The length that the source claims. A cut file falls short of it. */
  expectedFrames?: number;
}

/**
 * Audio in one format. Blocks may differ in length and sample type. The reader of a block may recycle it,
 * so a stage that keeps a block or passes it on twice calls `share` on it first.
 */
export interface PcmStream extends PcmDescription {
  blocks: AsyncIterable<Samples>;
}

/** Frames in a block from a source that has plenty: enough to hide a trip to the pool, few enough to abort quickly. */
export const blockFrames = ({ sampleRate, channels }: Pick<AudioFormat, 'sampleRate' | 'channels'>): number =>
  Math.min(Math.ceil(2 ** 18 / channels), 3 * sampleRate);

export const sameFormat = (a: AudioFormat, b: AudioFormat): boolean =>
  a.sampleRate === b.sampleRate && a.channels === b.channels && a.layout === b.layout;

/** The lowest of the ascending `rates` that loses no bandwidth, or else the highest. */
export const nearestRate = (sampleRate: number, rates: readonly number[]): number =>
  rates.find((rate) => rate >= sampleRate) ?? rates[rates.length - 1];
