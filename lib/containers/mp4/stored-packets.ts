import { batchEnd, type PacketBatch, sliceBatch } from '../../core/packets.js';

/**
 * A batch as MP4 stores it: the last packet's duration stops where the audio does, and packets of nothing but padding
 * are left out. So the media ends with the audio, which is the only way for a stream or an empty file to say so.
 */
export function storedPackets(batch: PacketBatch): PacketBatch {
  const { endPosition = Infinity } = batch;
  let end = batchEnd(batch);
  if (end <= endPosition) return batch;
  let count = batch.sizes.length;
  while (count > 0 && end - batch.durations[count - 1] >= endPosition) end -= batch.durations[--count];
  const kept = sliceBatch(batch, 0, count);
  const durations = kept.durations.slice();
  if (count > 0) durations[count - 1] -= Math.max(0, end - endPosition);
  return { ...kept, durations };
}
