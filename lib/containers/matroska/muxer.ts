import { concat, u64be } from '../../core/bytes.js';
import type { ByteSink } from '../../core/io/sink.js';
import { type PacketBatch, packetAt, sum, type Track } from '../../core/packets.js';
import { pcmFrameBytes } from '../blocks.js';
import type { Muxer, MuxerSetup } from '../container.js';
import { PcmPacketizer } from '../packet-groups.js';
import {
  element,
  LONG_SIZE_BYTES,
  sizeBytesFor,
  sizeField,
  UNKNOWN_SIZE,
  unsignedBytes,
  unsignedElement,
  writeSize,
} from './ebml.js';
import { HeaderWriter, TICKS_PER_SECOND, TRACK_NUMBER } from './header-writer.js';
import { ID, NANOSECONDS } from './ids.js';

const CLUSTER_TICKS = 5 * TICKS_PER_SECOND;
const PCM_PACKETS_PER_SECOND = 25;
const KEY_FRAME = 0x80;
/** The track's number, the time within the cluster, and the flags. */
const BLOCK_HEADER_BYTES = 4;
/** What a packet may need besides its bytes: a cluster's header, its block's, and a group with padding. */
const MAX_OVERHEAD_BYTES = 64;
const CLUSTER_ID = unsignedBytes(ID.cluster);

/** Every block goes out as soon as it is made, in a cluster of unknown size. Where the sink seeks, sizes are filled in. */
class ClusterWriter {
  /** For each cluster, its time and where it starts in the file. */
  readonly clusters: { ticks: number; position: number }[] = [];
  readonly #sink: ByteSink;
  readonly #track: Track;
  #ticks = -Infinity;

  constructor(sink: ByteSink, track: Track) {
    this.#sink = sink;
    this.#track = track;
  }

  async write(batch: PacketBatch): Promise<void> {
    const { sampleRate, delayFrames = 0 } = this.#track;
    const { sizes, durations, endPosition = Infinity } = batch;
    const base = this.#sink.position;
    const closed = Math.max(0, this.clusters.length - 1);
    const out = Buffer.allocUnsafe(sum(sizes) + MAX_OVERHEAD_BYTES * sizes.length);
    let offset = 0;
    // Packets of nothing but padding are left out.
    for (
      let index = 0, start = batch.position;
      index < sizes.length && start < endPosition;
      start += durations[index++]
    ) {
      const ticks = Math.round(((start + delayFrames) * TICKS_PER_SECOND) / sampleRate);
      if (ticks - this.#ticks >= CLUSTER_TICKS) offset += this.#startCluster(ticks, base + offset).copy(out, offset);
      const paddingFrames = start + durations[index] - endPosition;
      const packet = packetAt(batch, index);
      if (paddingFrames > 0) offset += this.#paddedBlock(packet, ticks, paddingFrames).copy(out, offset);
      else offset = this.#writeBlock(out, offset, ID.simpleBlock, packet, ticks);
    }
    let earlier: Promise<void> | undefined;
    for (let index = closed; index < this.clusters.length - 1; index++) {
      const { position } = this.clusters[index];
      const end = this.clusters[index + 1].position;
      if (position < base) earlier = this.close(index, end);
      else sizeOf(position, end).copy(out, position - base + CLUSTER_ID.length);
    }
    await earlier;
    await this.#sink.write(out.subarray(0, offset));
  }

  /** Fills in the size of a cluster whose header has been written. */
  close(index: number, end: number): Promise<void> {
    const { position } = this.clusters[index];
    return this.#sink.writeAt(position + CLUSTER_ID.length, sizeOf(position, end));
  }

  #startCluster(ticks: number, position: number): Buffer {
    this.#ticks = ticks;
    if (this.#sink.seekable) this.clusters.push({ ticks, position });
    return concat(CLUSTER_ID, UNKNOWN_SIZE, unsignedElement(ID.timestamp, ticks));
  }

  #writeBlock(out: Buffer, start: number, id: number, packet: Uint8Array, ticks: number): number {
    const size = BLOCK_HEADER_BYTES + packet.length;
    out[start] = id;
    const offset = writeSize(out, start + 1, size, sizeBytesFor(size));
    writeSize(out, offset, TRACK_NUMBER, 1);
    out.writeInt16BE(ticks - this.#ticks, offset + 1);
    out[offset + 3] = id === ID.simpleBlock ? KEY_FRAME : 0;
    out.set(packet, offset + BLOCK_HEADER_BYTES);
    return offset + size;
  }

  #paddedBlock(packet: Uint8Array, ticks: number, paddingFrames: number): Buffer {
    const block = Buffer.allocUnsafe(packet.length + MAX_OVERHEAD_BYTES);
    const end = this.#writeBlock(block, 0, ID.block, packet, ticks);
    const padding = u64be(Math.round((paddingFrames * NANOSECONDS) / this.#track.sampleRate));
    return element(ID.blockGroup, block.subarray(0, end), element(ID.discardPadding, padding));
  }
}

const sizeOf = (clusterStart: number, end: number): Buffer =>
  sizeField(end - clusterStart - CLUSTER_ID.length - LONG_SIZE_BYTES, LONG_SIZE_BYTES);

function writeCues({ clusters }: ClusterWriter, segmentStart: number): Buffer {
  const points = clusters.map(({ ticks, position }) => {
    const place = [
      unsignedElement(ID.cueTrack, TRACK_NUMBER),
      unsignedElement(ID.cueClusterPosition, position - segmentStart),
    ];
    return element(ID.cuePoint, unsignedElement(ID.cueTime, ticks), element(ID.cueTrackPositions, ...place));
  });
  return points.length > 0 ? element(ID.cues, Buffer.concat(points)) : Buffer.alloc(0);
}

export async function createMuxer(setup: MuxerSetup): Promise<Muxer> {
  const { sink, track } = setup;
  const header = new HeaderWriter(setup);
  await sink.write(header.write(track, sink.seekable ? { frames: 0, clusterBytes: 0, cueBytes: 0 } : undefined));
  const headerBytes = sink.position;
  const writer = new ClusterWriter(sink, track);
  const packetFrames = Math.ceil(track.sampleRate / PCM_PACKETS_PER_SECOND);
  const pcm = pcmFrameBytes(track) > 0 ? new PcmPacketizer(track, packetFrames) : undefined;
  return {
    write: (batch) => writer.write(pcm?.add(batch) ?? batch),
    async finish(finalTrack, frames) {
      if (pcm) await writer.write(pcm.flush());
      if (!sink.seekable) return;
      if (writer.clusters.length > 0) await writer.close(writer.clusters.length - 1, sink.position);
      const cues = writeCues(writer, header.segmentStart);
      const totals = { frames, clusterBytes: sink.position - headerBytes, cueBytes: cues.length };
      await sink.write(cues);
      await sink.writeAt(0, header.write(finalTrack, totals));
    },
  };
}
