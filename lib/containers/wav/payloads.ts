// Data chunks that need more than cutting into blocks.
import { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { type PacketBatch, payloadOf, singlePacket, sum, type Track } from '../../core/packets.js';
import { type DataRegion, readRegion } from '../blocks.js';
import type { WaveFormat } from './format.js';

/** The region as an input of its own, for a codec that brings its own framing. */
export function regionReader(reader: ByteReader, { start, bytes = Infinity }: DataRegion, job: Job): ByteReader {
  const read = async (into: Uint8Array, position: number): Promise<number> => {
    if (position >= bytes) return 0;
    await reader.seek(start + position);
    const part = (await reader.fill()).subarray(0, Math.min(into.length, bytes - position));
    into.set(part);
    reader.consume(part.length);
    return part.length;
  };
  return new ByteReader({ size: reader.size && Math.min(bytes, reader.size - start), read }, job);
}

/** Describes integers of over 32 bits as they are stored: as blocks of one frame. */
export const storedTrack = ({ track, wide }: WaveFormat): Track =>
  wide ? { ...track, codec: 'pcm', packetBytes: wide.sampleBytes * track.channels, packetFrames: 1 } : track;

/** The top 32 bits of each sample. */
export async function* readWidePcm(
  reader: ByteReader,
  region: DataRegion,
  format: Required<WaveFormat>,
  fromFrame: number,
  job: Job,
): AsyncGenerator<PacketBatch> {
  const { sampleBytes, bigEndian } = format.wide;
  job.warn(`wav: only the top 32 bits of each ${8 * sampleBytes}-bit sample are read.`);
  for await (const batch of readRegion(reader, region, storedTrack(format), fromFrame, job)) {
    if (batch.sizes.length === 0) continue;
    const stored = payloadOf(batch);
    const top = new Uint8Array((4 * stored.length) / sampleBytes);
    const skipped = bigEndian ? 0 : sampleBytes - 4;
    for (let at = 0; at < top.length; at++) top[at] = stored[(at >> 2) * sampleBytes + skipped + (at & 3)];
    yield singlePacket(format.track, top, sum(batch.durations), batch.position);
  }
}
