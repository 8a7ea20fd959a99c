// From transport packets to the bytes of elementary streams.
import { unsupported } from '../../core/errors.js';
import type { ByteReader } from '../../core/io/reader.js';
import type { ByteSource } from '../../core/io/source.js';
import type { Job } from '../../core/job.js';
import { HAS_ADAPTATION, isPacket, PACKET_BYTES, payloadOffset, pidOf, UNIT_START } from './packet.js';

const PES_FIXED_BYTES = 9;
const [TRANSPORT_ERROR, DISCONTINUITY, SCRAMBLED] = [0x80, 0x80, 0xc0];
/** How far the start of a stream is waited for, while the others are kept. */
const MAX_OPENING_BYTES = 1 << 24;
const FIRST_QUEUE_BYTES = 1 << 12;

/** The payloads of one PID's PES packets, end to end. */
class ElementaryStream {
  hasLoss = false;
  isScrambled = false;
  #queue = Buffer.alloc(0);
  #start = 0;
  #end = 0;
  #counter = -1;
  #previous?: Buffer;
  #previousOffset = 0;
  readonly #header = Buffer.alloc(PES_FIXED_BYTES);
  /** Bytes seen of the PES packet at hand; -1 before the first. */
  #seen = -1;

  get isEmpty(): boolean {
    return this.#start === this.#end;
  }

  take(into: Uint8Array): number {
    const count = this.#queue.copy(into, 0, this.#start, this.#end);
    this.#start += count;
    if (this.isEmpty) this.#start = this.#end = 0;
    return count;
  }

  /** The packet may be cut at `end`. */
  add(data: Buffer, offset: number, end: number): void {
    let at = payloadOffset(data, offset);
    if (at >= end || data[offset + 1] & TRANSPORT_ERROR || !this.#follows(data, offset, end)) return;
    this.isScrambled = (data[offset + 3] & SCRAMBLED) !== 0;
    if (data[offset + 1] & UNIT_START) this.#seen = 0;
    if (this.#seen < 0 || this.isScrambled) return;
    while (this.#seen < PES_FIXED_BYTES && at < end) this.#header[this.#seen++] = data[at++];
    const headerLeft = Math.min(end - at, Math.max(0, PES_FIXED_BYTES + this.#header[8] - this.#seen));
    this.#seen += end - at;
    at += headerLeft;
    if (this.#end + end - at > this.#queue.length) {
      this.#queue = Buffer.concat([this.#queue], Math.max(FIRST_QUEUE_BYTES, 2 * this.#queue.length));
    }
    this.#end += data.copy(this.#queue, this.#end, at, end);
  }

  /** Checks the continuity counter. False for a packet that was sent twice. */
  #follows(data: Buffer, offset: number, end: number): boolean {
    const counter = data[offset + 3] & 15;
    const from = this.#previousOffset;
    if (counter === this.#counter && this.#previous?.compare(data, offset, end, from, from + PACKET_BYTES) === 0) {
      return false;
    }
    const isAnnounced = data[offset + 3] & HAS_ADAPTATION && data[offset + 4] > 0 && data[offset + 5] & DISCONTINUITY;
    // Segments that were joined each count from 0.
    const restarts = counter === 0 && data[offset + 1] & UNIT_START;
    if (this.#seen >= 0 && counter !== ((this.#counter + 1) & 15) && !isAnnounced && !restarts) this.hasLoss = true;
    this.#counter = counter;
    this.#previous = data;
    this.#previousOffset = offset;
    return true;
  }
}

export class Transport {
  readonly #reader: ByteReader;
  readonly #stride: number;
  readonly #job: Job;
  readonly #streams: Map<number, ElementaryStream>;
  #isOpening = true;
  #hasEnded = false;
  #isInSync = true;
  /** What is left to pass over of the bytes between two packets. */
  #gap = 0;

  /** The reader stands at a packet. */
  constructor(reader: ByteReader, stride: number, pids: number[], job: Job) {
    this.#reader = reader;
    this.#stride = stride;
    this.#job = job;
    this.#streams = new Map(pids.map((pid) => [pid, new ElementaryStream()]));
  }

  /** From now on, only this PID is kept. */
  choose(pid: number): void {
    this.#isOpening = false;
    for (const other of this.#streams.keys()) if (other !== pid) this.#streams.delete(other);
  }

  source(pid: number): ByteSource {
    const stream = this.#streams.get(pid) as ElementaryStream;
    const mayWait = (): boolean => !this.#hasEnded && !(this.#isOpening && this.#reader.position > MAX_OPENING_BYTES);
    return {
      read: async (into) => {
        while (stream.isEmpty && !stream.isScrambled && mayWait()) await this.#pump();
        if (stream.isEmpty && stream.isScrambled) throw unsupported('mpegts: the audio is encrypted.');
        if (stream.hasLoss) this.#job.damage('mpegts: some packets of the audio are lost or damaged.');
        return stream.take(into);
      },
    };
  }

  async #pump(): Promise<void> {
    const stride = this.#stride;
    // After damage, only the next packet's sync byte proves this one's.
    const needed = this.#gap + (this.#isInSync ? PACKET_BYTES : stride + 4);
    const held = await this.#reader.fill(needed);
    this.#hasEnded = held.length < needed;
    let offset = this.#gap;
    while (offset + (this.#isInSync || this.#hasEnded ? PACKET_BYTES : stride + 4) <= held.length) {
      this.#isInSync = isPacket(held, offset) && (this.#isInSync || this.#hasEnded || isPacket(held, offset + stride));
      if (this.#isInSync) this.#streams.get(pidOf(held, offset))?.add(held, offset, offset + PACKET_BYTES);
      offset += this.#isInSync ? stride : 1;
    }
    if (this.#hasEnded && this.#isInSync && isPacket(held, offset)) {
      this.#streams.get(pidOf(held, offset))?.add(held, offset, held.length);
      this.#job.damage('mpegts: the file ends inside a packet.');
    }
    this.#gap = Math.max(0, offset - held.length);
    this.#reader.consume(offset - this.#gap);
  }
}
