// `-re` and `-readrate`: audio is handed on no sooner than it would be played.
import type { PcmStream, Samples } from '../../core/audio.js';
import type { Job } from '../../core/job.js';
import type { PacketBatch, PacketStream } from '../../core/packets.js';
import { splitBatch } from '../output/cutting.js';

const STEP_SECONDS = 0.02;

/** Gives the function that waits until a number of frames is due. Its first call starts the clock. */
function clock(framesPerSecond: number, job: Job): (frames: number) => Promise<void> {
  let start: number | undefined;
  let timer: NodeJS.Timeout | undefined;
  job.onStop(() => clearTimeout(timer));
  return async (frames) => {
    job.throwIfStopped();
    start ??= performance.now();
    const wait = start + (1000 * frames) / framesPerSecond - performance.now();
    if (wait <= 0) return;
    await job.race(
      new Promise((resolve) => {
        timer = setTimeout(resolve, Math.min(wait, 2 ** 31 - 1));
      }),
    );
  };
}

export function paceAudio<Stream extends PcmStream>(input: Stream, rate: number, job: Job): Stream {
  const { sampleRate, channels } = input.format;
  const step = Math.ceil(STEP_SECONDS * sampleRate) * channels;
  const until = clock(rate * sampleRate, job);
  async function* blocks(): AsyncGenerator<Samples> {
    let frames = 0;
    for await (const block of input.blocks) {
      for (let offset = 0; offset < block.length; offset += step) {
        const part = block.subarray(offset, offset + step);
        await until(frames);
        frames += part.length / channels;
        yield part;
      }
    }
  }
  return { ...input, blocks: blocks() };
}

export function pacePackets(input: PacketStream, rate: number, job: Job): PacketStream {
  const { sampleRate } = input.track;
  const until = clock(rate * sampleRate, job);
  async function* batches(): AsyncGenerator<PacketBatch> {
    for await (const batch of input.batches) {
      for (let rest: PacketBatch | undefined = batch; rest; ) {
        const [part, after]: (PacketBatch | undefined)[] = splitBatch(
          rest,
          rest.position + Math.ceil(STEP_SECONDS * sampleRate),
        );
        await until(rest.position);
        if (part) yield part;
        rest = after;
      }
    }
  }
  return { ...input, batches: batches() };
}
