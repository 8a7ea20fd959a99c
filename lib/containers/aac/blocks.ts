// Splits AAC blocks that lie end to end without lengths, which takes the decoder.
import { asBuffer } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import { BatchBuilder, type PacketBatch, type Track } from '../../core/packets.js';
import { NativeStage, type StageOutput } from '../../core/stage.js';
import { BLOCK_FRAMES } from './adts.js';

export const openSplitter = (
  { config, channels }: Track,
  gapBytes: number,
  continuous: boolean,
  job: Job,
): NativeStage => new NativeStage(job, { name: 'aac-splitter', params: { config, channels, gapBytes, continuous } });

export function takeBlocks({ data, table }: StageOutput, builder: BatchBuilder): PacketBatch {
  for (let row = 0, offset = 0; row < table.length; offset += table[row], row += 2) {
    builder.add(offset, table[row], BLOCK_FRAMES);
  }
  return builder.take(asBuffer(new Uint8Array(data)));
}

/** Gives each block of an ADTS frame that has several a packet of its own. */
export async function* splitAdtsBlocks(
  batches: AsyncIterable<PacketBatch>,
  crcBytes: () => number,
  job: Job,
): AsyncGenerator<PacketBatch> {
  let splitter: { track: Track; stage: NativeStage } | undefined;
  for await (const batch of batches) {
    const { track } = batch;
    if (track.profile !== 'lc' || batch.durations.every((frames) => frames === BLOCK_FRAMES)) {
      yield batch;
      continue;
    }
    if (splitter?.track !== track) {
      splitter?.stage.close();
      splitter = { track, stage: openSplitter(track, crcBytes(), false, job) };
    }
    yield takeBlocks(await splitter.stage.sendPackets(batch), new BatchBuilder(track, batch.position));
  }
}
