/** Keeps the output a fixed time ahead of the clock. It counts from one start, so timers that fire late add no drift. */
export class Pacer {
  readonly #leadMs: number;
  /** When the audio that has been written will have been heard. */
  #heardAtMs = 0;

  constructor(leadSeconds: number) {
    this.#leadMs = 1000 * leadSeconds;
  }

  /** Until the next block should be written. */
  get msUntilDue(): number {
    return this.#heardAtMs - this.#leadMs - performance.now();
  }

  /** Until waiting for a source would put the listener at risk of a gap. */
  get msUntilLate(): number {
    return this.msUntilDue + this.#leadMs / 2;
  }

  wrote(seconds: number): void {
    // Time lost to a stop or a stall is not made up in a burst, but that lost to a busy event loop is.
    const now = performance.now();
    if (now - this.#heardAtMs > LONGEST_CATCH_UP_MS) this.#heardAtMs = now;
    this.#heardAtMs += 1000 * seconds;
  }
}

const LONGEST_CATCH_UP_MS = 100;
