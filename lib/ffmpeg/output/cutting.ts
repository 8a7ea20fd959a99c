// Cuts a stream of packets.
import { pcmFrameBytes } from '../../containers/blocks.js';
import { runsOf } from '../../core/async.js';
import {
  batchEnd,
  type PacketBatch,
  type PacketStream,
  payloadOf,
  singlePacket,
  sliceBatch,
} from '../../core/packets.js';
import { firstPacketPast } from '../../pipeline/decoding.js';

/** What `-frames` counts as one frame of PCM, which has no packets of its own. */
const PCM_PACKET_FRAMES = 1024;

/** The packets that start before `position`, and the rest. PCM is cut to the frame. */
export function splitBatch(batch: PacketBatch, position: number): [before?: PacketBatch, after?: PacketBatch] {
  if (position <= batch.position) return [undefined, batch];
  if (position >= batchEnd(batch)) return [batch];
  const frameBytes = pcmFrameBytes(batch.track);
  if (frameBytes === 0) {
    const count = firstPacketPast(batch, position - 1) + 1;
    return count < batch.sizes.length ? [sliceBatch(batch, 0, count), sliceBatch(batch, count)] : [batch];
  }
  const data = payloadOf(batch);
  const part = (from: number, to: number): PacketBatch => ({
    ...singlePacket(
      batch.track,
      data.subarray((from - batch.position) * frameBytes, (to - batch.position) * frameBytes),
      to - from,
      from,
    ),
    endPosition: batch.endPosition,
  });
  return [part(batch.position, position), part(position, batchEnd(batch))];
}

/** Ends the stream with the packet that brings it to `-frames` packets or `-fs` bytes. */
export function limited(input: PacketStream, packets: number, bytes: number): PacketStream {
  const frameBytes = pcmFrameBytes(input.track);
  async function* batches(): AsyncGenerator<PacketBatch> {
    const pcmEnd = Math.min(packets * PCM_PACKET_FRAMES, Math.ceil(bytes / frameBytes));
    for await (const batch of input.batches) {
      let count = 0;
      for (; count < batch.sizes.length && packets > 0 && bytes > 0 && !frameBytes; packets--)
        bytes -= batch.sizes[count++];
      const [kept] = frameBytes ? splitBatch(batch, pcmEnd) : [count > 0 ? sliceBatch(batch, 0, count) : undefined];
      if (kept) yield kept;
      if (kept !== batch) return;
    }
  }
  return { ...input, expectedFrames: undefined, batches: batches() };
}

/** Splits a stream where `endOf` says that each segment ends, in seconds. Each must be read to its end before the next. */
export async function* segmentsOf(
  { batches, track }: PacketStream,
  endOf: (index: number) => number,
): AsyncGenerator<[first: PacketBatch, all: AsyncIterable<PacketBatch>]> {
  async function* numberedParts(): AsyncGenerator<{ index: number; batch: PacketBatch }> {
    let [index, isEmpty] = [0, true];
    for await (const whole of batches) {
      for (let rest: PacketBatch | undefined = whole; rest; ) {
        // ffmpeg counts from the first packet, the codec's delay included.
        const end = Math.ceil(endOf(index) * track.sampleRate - 1e-6) - (track.delayFrames ?? 0);
        // Padding alone makes no segment.
        const isPadding: boolean = rest.position >= (rest.endPosition ?? Infinity);
        const [batch, after]: (PacketBatch | undefined)[] = isPadding
          ? [rest]
          : splitBatch(rest, isEmpty ? Math.max(end, rest.position + 1) : end);
        if (batch) yield { index, batch };
        isEmpty = !batch;
        if (isEmpty) index++;
        rest = after;
      }
    }
  }
  async function* batchesOf(parts: AsyncIterable<{ batch: PacketBatch }>): AsyncGenerator<PacketBatch> {
    for await (const { batch } of parts) yield batch;
  }
  for await (const [first, parts] of runsOf(numberedParts(), (a, b) => a.index === b.index))
    yield [first.batch, batchesOf(parts)];
}
