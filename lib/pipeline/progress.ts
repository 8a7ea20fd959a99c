import type { ByteReader } from '../core/io/reader.js';
import type { Progress } from './options.js';

/** Turns counts of frames into a caller's progress reports. */
export class ProgressMeter {
  readonly #report?: (progress: Progress) => void;
  readonly #sampleRate: number;
  readonly #expectedFrames?: number;
  readonly #reader?: ByteReader;
  #fraction = 0;

  /** Where the length is not known, the reader's place in its file gives the fraction. */
  constructor(
    report: ((progress: Progress) => void) | undefined,
    sampleRate: number,
    expectedFrames?: number,
    reader?: ByteReader,
  ) {
    this.#report = report;
    this.#sampleRate = sampleRate;
    this.#expectedFrames = expectedFrames;
    this.#reader = reader;
  }

  advance(frames: number): void {
    if (!this.#report) return;
    const expected = this.#expectedFrames;
    const fraction = expected
      ? frames / expected
      : this.#reader?.size
        ? this.#reader.position / this.#reader.size
        : undefined;
    this.#fraction = Math.min(1, Math.max(this.#fraction, fraction ?? 0));
    this.#report({
      seconds: frames / this.#sampleRate,
      duration: expected && expected / this.#sampleRate,
      fraction: fraction && this.#fraction,
    });
  }

  finish(frames: number): void {
    const seconds = frames / this.#sampleRate;
    this.#report?.({ seconds, duration: seconds, fraction: 1 });
  }
}
