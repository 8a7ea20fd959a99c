import { type PacketBatch, sliceBatch } from '../core/packets.js';

/** Gathers packets into groups whose bounds depend on the packets alone, and not on how they were batched. */
export class PacketGrouper {
  readonly #groupFrames: number;
  readonly #groupBytes: number;
  #pending: PacketBatch[] = [];
  #frames = 0;
  #bytes = 0;

  /** A group ends with the packet that brings it to either size. */
  constructor(groupFrames: number, groupBytes: number) {
    this.#groupFrames = groupFrames;
    this.#groupBytes = groupBytes;
  }

  /** The groups that `batch` completes. */
  add(batch: PacketBatch): PacketBatch[][] {
    const { sizes, durations } = batch;
    const groups: PacketBatch[][] = [];
    let rest = batch;
    let from = 0;
    for (let index = 0; index < sizes.length; index++) {
      this.#frames += durations[index];
      this.#bytes += sizes[index];
      if (this.#frames < this.#groupFrames && this.#bytes < this.#groupBytes) continue;
      this.#pending.push(sliceBatch(rest, 0, index + 1 - from));
      groups.push(this.flush());
      rest = sliceBatch(rest, index + 1 - from);
      from = index + 1;
    }
    if (from < sizes.length) this.#pending.push(rest);
    return groups;
  }

  /** The unfinished group, which may be empty. */
  flush(): PacketBatch[] {
    const group = this.#pending;
    this.#pending = [];
    this.#frames = this.#bytes = 0;
    return group;
  }
}
