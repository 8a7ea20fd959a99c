// Coded audio, whose packets the `pakt` chunk lists unless they all have one size and length.
import { malformed } from '../../core/errors.js';
import type { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { BatchBuilder, type PacketBatch, type Track } from '../../core/packets.js';
import type { DataRegion } from '../blocks.js';
import { readI64 } from '../mp4/boxes.js';
import { withSbrDelay } from '../mp4/timeline.js';
import { packetSplitter } from '../packet-splitter.js';
import type { Description } from './description.js';

const TABLE_HEADER_BYTES = 24;
const MAX_BATCH_PACKETS = 8192;

export class CodedAudio {
  readonly #track: Track;
  readonly #description: Description;
  readonly #region: DataRegion;
  readonly #job: Job;
  /** The track's frames in one of the description's. They differ for Opus below 48 kHz, and for SBR. */
  readonly #scale: number;
  readonly #rows: Buffer;
  readonly #endPosition?: number;
  #left: number;
  #row = 0;
  /** Of the packet at hand. */
  #size = 0;
  #frames = 0;

  /** Completes `track` with its delay and, where the table is sure of it, its length. */
  constructor(track: Track, description: Description, table: Buffer | undefined, region: DataRegion, job: Job) {
    const { packetBytes, packetFrames, sampleRate } = description;
    const hasRows = packetBytes === 0 || packetFrames === 0;
    const header = table && table.length >= TABLE_HEADER_BYTES ? table : undefined;
    if (hasRows && !header) {
      throw malformed('caf: the file has no packet table (pakt chunk). It is cut, or was never finished.');
    }
    this.#track = track;
    this.#description = description;
    this.#region = region;
    this.#job = job;
    this.#scale = track.sampleRate / (sampleRate || track.sampleRate);
    this.#rows = header?.subarray(TABLE_HEADER_BYTES) ?? Buffer.alloc(0);
    this.#left = header && hasRows ? readI64(header, 0) : Math.floor((region.bytes ?? Infinity) / packetBytes);
    if (hasRows) job.checkLimit('tableEntries', this.#left, 'caf: the number of packets');
    if (!header) return;

    const [valid, priming, remainder] = [readI64(header, 8), header.readInt32BE(16), header.readInt32BE(20)].map(
      (frames) => Math.round(Math.max(0, frames) * this.#scale),
    );
    const span = { start: priming, end: priming + valid };
    if (priming > 0) track.delayFrames = withSbrDelay(span, track, span.end + remainder).start;
    // Without priming and remainder, a writer has only multiplied, and a short last packet makes that wrong.
    if (priming + remainder > 0) this.#endPosition = valid;
    if (valid > 0 && region.bytes) track.bitrate = Math.round((8 * region.bytes * track.sampleRate) / valid);
  }

  /** Starts with the packet that holds `fromFrame`, or the last one. */
  async *packets(reader: ByteReader, fromFrame: number): AsyncGenerator<PacketBatch> {
    const batch = new BatchBuilder(this.#track);
    const split = packetSplitter(this.#track);
    const end = this.#region.start + (this.#region.bytes ?? Infinity);
    let offset = this.#region.start;
    let hasPacket = this.#next();
    const isPassed = (): boolean =>
      this.#left > 0 && offset + 2 * this.#size <= (reader.size ?? 0) && batch.position + this.#frames <= fromFrame;
    for (; hasPacket && fromFrame > 0 && isPassed(); hasPacket = this.#next()) {
      offset += this.#size;
      batch.position += this.#frames;
    }
    await reader.seek(offset);
    while (hasPacket) {
      const held = (await reader.fill(this.#size)).subarray(0, Math.max(0, end - reader.position));
      if (held.length < this.#size) {
        if (held.length > 0 || this.#left !== Infinity) this.#job.damage('caf: the file is cut short of its packets.');
        return;
      }
      let used = 0;
      for (
        ;
        hasPacket && used + this.#size <= held.length && batch.count < MAX_BATCH_PACKETS;
        hasPacket = this.#next()
      ) {
        split(batch, held, used, this.#size, this.#frames);
        used += this.#size;
      }
      reader.consume(used);
      yield batch.take(held, this.#endPosition);
    }
  }

  #next(): boolean {
    if (this.#left <= 0) return false;
    this.#left--;
    this.#size = this.#description.packetBytes || this.#readNumber();
    this.#frames = Math.round((this.#description.packetFrames || this.#readNumber()) * this.#scale);
    if (this.#row <= this.#rows.length) return true;
    this.#job.damage('caf: the packet table is cut, so some audio cannot be found.');
    return false;
  }

  /** Seven bits in each byte, whose top bit says that another follows. */
  #readNumber(): number {
    let value = 0;
    for (let count = 0, more = true; more && count < 5; count++, this.#row++) {
      value = value * 128 + (this.#rows[this.#row] & 0x7f);
      more = this.#rows[this.#row] >= 0x80;
    }
    return value;
  }
}
