// Cutting, joining and making blocks, without touching their samples.
import { ignore, nextTurn } from '../core/async.js';
import { type AudioFormat, blockFrames, type PcmStream, type Samples } from '../core/audio.js';
import type { Job } from '../core/job.js';

export type Blocks = AsyncIterable<Samples> | Iterable<Samples>;

export const framesIn = (seconds: number, { sampleRate }: AudioFormat): number => Math.round(seconds * sampleRate);

/** A length as `expectedFrames` has it: an endless one is not known. */
export const expected = (frames: number): number | undefined => (Number.isFinite(frames) ? frames : undefined);

/** Repeats `block`, which stays shared, until `length` samples have been given. */
export async function* repeated(block: Samples, length: number, job: Job): AsyncGenerator<Samples> {
  for (let left = length; left > 0; left -= block.length) {
    // Nothing else here waits, so an endless run would keep the event loop from an abort.
    await nextTurn();
    job.throwIfStopped();
    yield block.subarray(0, Math.min(left, block.length));
  }
}

/** `frames` may be Infinity. */
export async function* silence(format: AudioFormat, frames: number, job: Job): AsyncGenerator<Samples> {
  if (!(frames > 0)) return;
  const block = new Int16Array(Math.min(frames, blockFrames(format)) * format.channels);
  yield* repeated(block, frames * format.channels, job);
}

export async function* joined(...parts: Blocks[]): AsyncGenerator<Samples> {
  for (const part of parts) yield* part;
}

/** Puts silence before and after a stream. */
export const padded = <Stream extends PcmStream>(input: Stream, before: number, after: number, job: Job): Stream => ({
  ...input,
  expectedFrames: expected((input.expectedFrames ?? NaN) + before + after),
  blocks: joined(silence(input.format, before, job), input.blocks, silence(input.format, after, job)),
});

/** Cuts blocks to at most `frames`, and drops empty ones. */
export async function* sliced(blocks: Blocks, channels: number, frames: number): AsyncGenerator<Samples> {
  const step = Math.max(1, Math.floor(frames)) * channels;
  for await (const block of blocks) {
    for (let offset = 0; offset < block.length; offset += step) {
      yield block.length <= step ? block : block.subarray(offset, offset + step);
    }
  }
}

/** Reads a stream in pieces of the reader's choosing. */
export class BlockReader {
  readonly #source: AsyncIterator<Samples>;
  readonly #channels: number;
  #held?: Samples;

  constructor({ blocks, format }: PcmStream) {
    this.#source = blocks[Symbol.asyncIterator]();
    this.#channels = format.channels;
  }

  /** Waits for audio, and tells how many frames `take` can give at once. 0 means the end. */
  async available(): Promise<number> {
    while (!this.#held?.length) {
      const step = await this.#source.next();
      if (step.done) return 0;
      this.#held = step.value;
    }
    return this.#held.length / this.#channels;
  }

  take(frames: number): Samples {
    const held = this.#held as Samples;
    const length = frames * this.#channels;
    this.#held = length < held.length ? held.subarray(length) : undefined;
    return this.#held ? held.subarray(0, length) : held;
  }

  /** The next `frames` frames, or as many as there are. */
  async *read(frames = Infinity): AsyncGenerator<Samples> {
    for (let left = frames; left > 0; ) {
      const count = Math.min(left, await this.available());
      if (count === 0) return;
      left -= count;
      yield this.take(count);
    }
  }

  close(): void {
    this.#source.return?.().catch(ignore);
  }
}
