// Audio in units of one size, end to end: PCM frames, or ADPCM blocks.
import { sampleBytesOf } from '../codecs/pcm/formats.js';
import { blockFrames } from '../core/audio.js';
import type { ByteReader } from '../core/io/reader.js';
import type { ByteSink } from '../core/io/sink.js';
import type { Job } from '../core/job.js';
import { type PacketBatch, payloadOf, singlePacket, type Track } from '../core/packets.js';
import { recycle } from '../core/recycle.js';

/** Where a container keeps its audio. */
export interface DataRegion {
  /** The container's name, for messages. */
  format: string;
  start: number;
  /** Absent if the audio runs to the end of the input. */
  bytes?: number;
}

export const pcmFrameBytes = (track: Track): number => (sampleBytesOf(track.codec) ?? 0) * track.channels;

/** The whole frames of PCM in the part of the region that exists, if that can be known without reading it. */
export function pcmFramesIn({ start, bytes }: DataRegion, reader: ByteReader, track: Track): number | undefined {
  const present = Math.min(bytes ?? Infinity, (reader.size ?? Infinity) - start);
  return present === Infinity ? undefined : Math.floor(Math.max(0, present) / pcmFrameBytes(track));
}

/** The region's PCM from `fromFrame` on, one packet to a batch. */
export async function* readPcm(
  reader: ByteReader,
  region: DataRegion,
  track: Track,
  fromFrame: number,
  job: Job,
): AsyncGenerator<PacketBatch> {
  const frameBytes = pcmFrameBytes(track);
  const totalFrames = Math.floor((region.bytes ?? Infinity) / frameBytes);
  let position = Math.min(fromFrame, totalFrames);
  await reader.seek(region.start + position * frameBytes);
  while (position < totalFrames) {
    const held = await reader.fill(frameBytes);
    const frames = Math.min(Math.floor(held.length / frameBytes), totalFrames - position, blockFrames(track));
    if (frames === 0) {
      if (region.bytes !== undefined)
        job.damage(`${region.format}: the file is cut short of the length in its header.`);
      else if (held.length > 0) job.damage(`${region.format}: the audio ends inside a frame.`);
      return;
    }
    reader.consume(frames * frameBytes);
    yield singlePacket(track, held.subarray(0, frames * frameBytes), frames, position);
    position += frames;
  }
}

/** Writes the batch's packets end to end. The batch's data must not be used afterwards. */
export async function writePayload(sink: ByteSink, batch: PacketBatch): Promise<void> {
  await sink.write(payloadOf(batch));
  if (!sink.retainsBytes) recycle(batch.data);
}
