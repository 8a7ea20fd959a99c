import type { BatchBuilder } from '../core/packets.js';

const FREE_SECONDS = 30;
/** 2 kbit/s, below what any codec spends. */
const BYTES_PER_SECOND = 250;

/** Fills the gaps that damage leaves. A file may claim any gap, so their sum is bound to the size of the input. */
export class GapFiller {
  #filledSeconds = 0;

  /**
   * Adds lost packets for `frames` to the batch, or one of no length if the gap cannot be believed:
   * the decoder must still learn of the loss.
   */
  fill(batch: BatchBuilder, frames: number, inputBytes: number): void {
    const { sampleRate } = batch.track;
    const seconds = this.#filledSeconds + frames / sampleRate;
    const isBelievable = frames > 0 && seconds <= FREE_SECONDS + inputBytes / BYTES_PER_SECOND;
    if (isBelievable) this.#filledSeconds = seconds;
    let left = isBelievable ? frames : 0;
    do {
      const part = Math.min(left, 48_000);
      batch.add(0, 0, part);
      left -= part;
    } while (left > 0);
  }
}
