// A FLAC stream numbers its packets from 0, cannot mark a trim, and describes itself in its STREAMINFO.
// Packets that were copied from a part of another stream must be brought into line with all three.
import { codec, encoderStage } from '../../codecs/flac/codec.js';
import { crc8, crc16 } from '../../codecs/flac/crc.js';
import { FrameHeader, MAX_HEADER_BYTES, NUMBER_OFFSET, writeNumber } from '../../codecs/flac/frame-header.js';
import { parseStreamInfo, type StreamInfo, writeStreamInfo } from '../../codecs/flac/stream-info.js';
import type { Job } from '../../core/job.js';
import {
  audioEnd,
  BatchBuilder,
  batchEnd,
  formatOf,
  type PacketBatch,
  PacketTotals,
  singlePacket,
  sliceBatch,
  sum,
  type Track,
} from '../../core/packets.js';
import { NativeStage, pcmRunsOf } from '../../core/stage.js';

const streamInfoOf = (track: Track): StreamInfo => parseStreamInfo(track.config ?? new Uint8Array());

/** Makes any run of FLAC packets a stream of its own. */
export class StreamRestarter {
  readonly #totals = new PacketTotals();
  #packets = 0;
  #isAltered = false;
  readonly #isVariable: boolean;
  readonly #header = new FrameHeader();
  readonly #job: Job;

  constructor(track: Track, job: Job) {
    const { minPacketFrames, maxPacketFrames } = streamInfoOf(track);
    this.#isVariable = minPacketFrames !== maxPacketFrames;
    this.#job = job;
    if (track.delayFrames) {
      job.warn(`flac: a copy cannot start inside a packet, so it starts ${track.delayFrames} frames early.`);
    }
  }

  /** The batch's packets as the new stream has them: with its numbers and positions, and nothing past the end. */
  async *restart(batch: PacketBatch): AsyncGenerator<PacketBatch> {
    const end = audioEnd(batch);
    let whole = batch.sizes.length;
    for (let position = batchEnd(batch); whole > 0 && position > end; ) position -= batch.durations[--whole];
    const kept = sliceBatch(batch, 0, whole);
    const restFrames = end - batchEnd(kept);
    const rest = restFrames > 0 && (await this.#shorten(sliceBatch(batch, whole, whole + 1), restFrames));
    if (whole > 0) yield this.#count(kept);
    if (rest) yield this.#count(rest);
  }

  /** The STREAMINFO for the packets so far. Before the first, it leaves the length, the sizes and the MD5 unknown. */
  streamInfo(track: Track): Buffer {
    const source = streamInfoOf(track);
    return writeStreamInfo({
      ...source,
      ...this.#totals,
      md5: !this.#isAltered && source.frames === this.#totals.frames ? source.md5 : undefined,
    });
  }

  #count(source: PacketBatch): PacketBatch {
    const batch = this.#isInOrder(source) ? { ...source, position: this.#totals.frames } : this.#renumber(source);
    this.#totals.add(batch);
    this.#packets += batch.sizes.length;
    return { ...batch, endPosition: undefined };
  }

  #isInOrder({ data, offsets, sizes, durations }: PacketBatch): boolean {
    const header = this.#header;
    for (let index = 0, frames = this.#totals.frames; index < sizes.length; frames += durations[index++]) {
      if (!header.parse(data, offsets[index], offsets[index] + sizes[index])) return false;
      if (header.number !== (header.isVariable || this.#isVariable ? frames : this.#packets + index)) return false;
    }
    return true;
  }

  /** Leaves out lost packets, and damaged ones, which a fresh checksum would pass off as good. */
  #renumber({ track, data, offsets, sizes }: PacketBatch): PacketBatch {
    const header = this.#header;
    const batch = new BatchBuilder(track, this.#totals.frames);
    const out = Buffer.alloc(sum(sizes) + MAX_HEADER_BYTES * sizes.length);
    let at = 0;
    for (let index = 0; index < sizes.length; index++) {
      const [from, to, start] = [offsets[index], offsets[index] + sizes[index], at];
      if (!header.parse(data, from, to) || from + header.bytes + 2 > to || crc16(data, from, to) !== 0) {
        this.#job.damage('flac: damaged or lost packets were left out of the copy.');
        continue;
      }
      const isVariable = header.isVariable || this.#isVariable;
      out.set(data.subarray(from, from + NUMBER_OFFSET), at);
      out[at + 1] |= Number(isVariable);
      at = writeNumber(
        out,
        at + NUMBER_OFFSET,
        isVariable ? this.#totals.frames + batch.frames : this.#packets + batch.count,
      );
      const rest = data.subarray(from + NUMBER_OFFSET + header.numberBytes, to);
      const headerCrcAt = at + header.bytes - NUMBER_OFFSET - header.numberBytes - 1;
      out.set(rest, at);
      at += rest.length;
      out[headerCrcAt] = crc8(out, start, headerCrcAt);
      out.writeUInt16BE(crc16(out, start, at - 2), at - 2);
      batch.add(start, at - start, header.frames);
    }
    this.#isAltered = true;
    return batch.take(out);
  }

  /** Codes the first `frames` of one packet anew, which loses nothing. */
  async #shorten(packet: PacketBatch, frames: number): Promise<PacketBatch> {
    this.#isAltered = true;
    const { track } = packet;
    const format = formatOf(track);
    const { stage } = codec.decoder(track);
    const decoder = new NativeStage(this.#job, { name: stage.name, params: { ...format, ...stage.params } });
    const [{ samples }] = pcmRunsOf(await decoder.sendPackets(packet).finally(() => decoder.close()));
    const { name, params } = encoderStage(streamInfoOf(track).bitsPerSample, { packetFrames: Math.max(16, frames) });
    const encoder = new NativeStage(this.#job, { name, params: { ...format, ...params } });
    const outputs = await Promise.all([
      encoder.sendSamples(samples.subarray(0, frames * track.channels)),
      encoder.finish(),
    ]);
    return singlePacket(track, Buffer.concat(outputs.map(({ data }) => new Uint8Array(data))), frames, packet.position);
  }
}
