import type { Job } from '../../core/job.js';
import { FLAG, MAX_SEGMENT, type Page } from './page.js';

/** The packets that end on one page, end to end. */
export interface PagePackets {
  data: Buffer;
  sizes: number[];
  /** Whether anything is missing between the page before and this one. */
  followsLoss: boolean;
}

/** Joins the segments of one logical stream into packets. */
export class PacketAssembler {
  #partial: Buffer[] = [];
  #partialBytes = 0;
  #sequence?: number;
  /** Set while the segments belong to a packet whose start was not seen. */
  #isOrphan = false;
  readonly #job: Job;

  constructor(job: Job) {
    this.#job = job;
  }

  push({ flags, sequence, lacing, body }: Page): PagePackets {
    const isContinued = (flags & FLAG.continued) !== 0;
    const isBroken = this.#sequence !== sequence - 1 || (!isContinued && this.#partialBytes > 0);
    const followsLoss = isBroken && this.#sequence !== undefined;
    this.#sequence = sequence;
    if (isBroken) this.#drop();
    this.#isOrphan = isContinued && (isBroken || this.#isOrphan);

    let [segment, start] = [0, 0];
    for (; this.#isOrphan && segment < lacing.length; start += lacing[segment++]) {
      this.#isOrphan = lacing[segment] === MAX_SEGMENT;
    }
    const sizes: number[] = [];
    let end = start;
    for (let size = 0; segment < lacing.length; segment++) {
      size += lacing[segment];
      if (lacing[segment] === MAX_SEGMENT) continue;
      sizes.push(size);
      end += size;
      size = 0;
    }
    let data = body.subarray(start, end);
    if (sizes.length > 0 && this.#partialBytes > 0) {
      sizes[0] += this.#partialBytes;
      data = Buffer.concat([...this.#partial, data]);
      this.#drop();
    }
    if (end < body.length) {
      this.#partialBytes += body.length - end;
      this.#job.checkLimit('headerBytes', this.#partialBytes, 'ogg: the size of a packet');
      // A copy, so that a short part does not keep a whole buffer of input alive.
      this.#partial.push(Buffer.from(body.subarray(end)));
    }
    return { data, sizes, followsLoss };
  }

  #drop(): void {
    this.#partial = [];
    this.#partialBytes = 0;
  }
}
