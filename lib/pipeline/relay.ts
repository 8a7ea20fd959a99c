// One long stream, coded by a succession of stages so that several can work at once.

import type { Segments } from '../codecs/codec.js';
import { POOL_THREADS } from '../core/addon.js';
import { ignore } from '../core/async.js';
import type { Job } from '../core/job.js';
import { NativeStage, STAGE_DEPTH, type StageOutput, type StageSpec } from '../core/stage.js';

/** A batch of packets or a block of samples, measured in the unit that `Segments` counts. */
export interface Divisible {
  length: number;
  send(stage: NativeStage, from: number, to: number): Promise<StageOutput>;
}

// These bound the audio that one job holds in memory.
const MAX_LANES = 4;
const MAX_DEPTH = 32;

/** The relays that may read ahead. They share the cores, so many jobs at once take no more memory than one. */
const readingAhead = new Set<Relay>();

/**
 * Hands the stream to a fresh stage at fixed positions. Each stage first gets a pre-roll, whose output is dropped.
 * The cuts are the same for every source and thread count, and so is the result; only the reading ahead differs.
 * Without `segments` it is one plain stage.
 */
export class Relay {
  readonly #job: Job;
  readonly #spec: StageSpec;
  readonly #segments: Segments;
  #stage: NativeStage;
  #successor?: NativeStage;
  #lastCall: Promise<unknown> = Promise.resolve();
  #segmentStart = 0;
  #offset = 0;
  #lastLength = Infinity;
  readonly #forget: () => void;

  constructor(job: Job, spec: StageSpec, segments: Segments = { length: Infinity, preRoll: 0 }) {
    this.#job = job;
    this.#spec = spec;
    this.#segments = segments;
    this.#stage = new NativeStage(job, spec);
    // A stream's writer must not be drained far ahead of the output.
    if (segments.length < Infinity && !job.readsStream) readingAhead.add(this);
    this.#forget = job.onStop(() => readingAhead.delete(this));
  }

  get opened(): NativeStage['opened'] {
    return this.#stage.opened;
  }

  /** The calls to keep in flight: a segment for each free core. */
  get depth(): number {
    const lanes = Math.min(this.#job.threads, MAX_LANES, Math.floor(POOL_THREADS / readingAhead.size));
    if (lanes < 2 || !readingAhead.has(this)) return STAGE_DEPTH;
    return Math.min(MAX_DEPTH, STAGE_DEPTH + Math.floor((lanes * this.#segments.length) / this.#lastLength));
  }

  /** Resolves, with the outputs to keep, once every stage has done with the input. */
  async send(input: Divisible): Promise<StageOutput[]> {
    // Opening a stage for a stopped job throws, which would leave the calls before it with no handler.
    this.#job.throwIfStopped();
    const { length, preRoll } = this.#segments;
    const [kept, dropped]: Promise<StageOutput>[][] = [[], []];
    this.#lastLength = input.length;
    for (let from = 0, to = 0; from < input.length; from = to) {
      if (this.#offset === length) kept.push(...this.#handOver());
      const overlaps = this.#offset >= length - preRoll;
      to = Math.min(input.length, from + (overlaps ? length : length - preRoll) - this.#offset);
      const call = input.send(this.#stage, from, to);
      kept.push(call);
      this.#lastCall = call;
      if (overlaps) {
        this.#successor ??= new NativeStage(this.#job, this.#spec);
        dropped.push(input.send(this.#successor, from, to));
      }
      this.#offset += to - from;
    }
    return (await Promise.all([...kept, ...dropped])).slice(0, kept.length);
  }

  finish(): Promise<StageOutput> {
    return this.#stage.finish();
  }

  close(): void {
    this.#stage.close();
    this.#successor?.close();
    this.#forget();
    readingAhead.delete(this);
  }

  /** Returns what the retiring stage still owes. */
  #handOver(): Promise<StageOutput>[] {
    const { length, seam, holdsBack } = this.#segments;
    const retired = this.#stage;
    const owed = holdsBack ? [retired.finish()] : [];
    if (!holdsBack) this.#lastCall.catch(ignore).then(() => retired.close());
    this.#stage = this.#successor ?? new NativeStage(this.#job, this.#spec);
    this.#successor = undefined;
    this.#segmentStart += length;
    this.#offset = 0;
    // A failure here also rejects the stage's next call.
    if (seam) this.#stage.configure(seam(this.#segmentStart)).catch(ignore);
    return owed;
  }
}
