import type { PacketBatch } from '../../core/packets.js';
import { chunkOffsetsBox, sizesBox, tableBox } from './movie-writer.js';

const CHUNK_PACKETS = 32;

/** Builds the sample table of packets that lie end to end. It keeps four bytes for each. */
export class TableWriter {
  count = 0;
  ticks = 0;
  bytes = 0;
  #sizes = new Uint32Array(1024);
  /** Pairs of a count of packets and their duration. */
  readonly #durationRuns: number[] = [];

  add({ sizes, durations }: Pick<PacketBatch, 'sizes' | 'durations'>): void {
    if (this.count + sizes.length > this.#sizes.length) {
      const grown = new Uint32Array(Math.ceil(1.5 * (this.count + sizes.length)));
      grown.set(this.#sizes);
      this.#sizes = grown;
    }
    this.#sizes.set(sizes, this.count);
    this.count += sizes.length;
    const runs = this.#durationRuns;
    for (let index = 0; index < sizes.length; index++) {
      if (runs[runs.length - 1] === durations[index]) runs[runs.length - 2]++;
      else runs.push(1, durations[index]);
      this.ticks += durations[index];
      this.bytes += sizes[index];
    }
  }

  /** The table's boxes, for packets that start at `offset` in the file. */
  boxes(offset: number): Buffer[] {
    const sizes = this.#sizes.subarray(0, this.count);
    const offsets: number[] = [];
    for (let index = 0, at = offset; index < sizes.length; at += sizes[index++]) {
      if (index % CHUNK_PACKETS === 0) offsets.push(at);
    }
    const rest = this.count % CHUNK_PACKETS;
    const chunkRuns = [
      ...(this.count >= CHUNK_PACKETS ? [1, CHUNK_PACKETS, 1] : []),
      ...(rest > 0 ? [offsets.length, rest, 1] : []),
    ];
    return [
      tableBox('stts', 2, this.#durationRuns),
      tableBox('stsc', 3, chunkRuns),
      sizesBox(sizes),
      chunkOffsetsBox(offsets),
    ];
  }
}
