// How a block holds several packets (RFC 9559 §10.3).
import { readVint, vintBytes } from './ebml.js';

const [NO_LACING, XIPH_LACING, FIXED_LACING] = [0, 1, 2];

/** The packets of one block, which lie end to end. One object serves every block. */
export class Laces {
  count = 0;
  /** Of the first packet. */
  offset = 0;
  readonly sizes = new Float64Array(256);

  /** Reads from a block's flags, at `start`, to its `end`. Returns false if the sizes do not fit. */
  parse(data: Uint8Array, start: number, end: number): boolean {
    const lacing = (data[start] >> 1) & 3;
    this.offset = start + (lacing === NO_LACING ? 1 : 2);
    this.count = lacing === NO_LACING ? 1 : data[start + 1] + 1;
    let listed = 0;
    // The last packet takes what is left.
    for (let index = 0; index < this.count - 1; index++) {
      let size = (end - this.offset) / this.count;
      if (lacing === XIPH_LACING) size = this.#xiphSize(data, end);
      else if (lacing !== FIXED_LACING) size = this.#ebmlSize(data, index);
      if (!Number.isInteger(size) || size < 0) return false;
      this.sizes[index] = size;
      listed += size;
    }
    this.sizes[this.count - 1] = end - this.offset - listed;
    return this.sizes[this.count - 1] >= 0;
  }

  #xiphSize(data: Uint8Array, end: number): number {
    let size = 0;
    while (this.offset < end && data[this.offset] === 255) size += data[this.offset++];
    return size + data[this.offset++];
  }

  /** Each size after the first is a signed difference from the one before. */
  #ebmlSize(data: Uint8Array, index: number): number {
    const bytes = vintBytes(data[this.offset]);
    const value = bytes > 8 ? -Infinity : readVint(data, this.offset, bytes);
    this.offset += bytes;
    return index === 0 ? value : this.sizes[index - 1] + value - (2 ** (7 * bytes - 1) - 1);
  }
}
