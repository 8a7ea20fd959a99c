import { pipelined } from '../core/async.js';
import type { PcmStream, Samples } from '../core/audio.js';
import type { Job } from '../core/job.js';
import { NativeStage, pcmRunsOf, type Readings, STAGE_DEPTH, type StageSpec } from '../core/stage.js';

/** Opens a native filter. Its settings include the `sampleRate`, `channels` and `layout` of its input. */
export const openFilterStage = ({ format }: PcmStream, { name, params }: StageSpec, job: Job): NativeStage =>
  new NativeStage(job, { name, params: { ...format, ...params } });

/** Passes blocks through an open native filter. `onReadings` gets what each call reports, the final report included. */
export async function* runFilterStage(
  blocks: AsyncIterable<Samples>,
  stage: NativeStage,
  onReadings?: (readings: Readings) => void,
): AsyncGenerator<Samples> {
  const outputs = pipelined(
    blocks,
    STAGE_DEPTH,
    (samples) => stage.sendSamples(samples),
    () => stage.finish(),
  );
  try {
    for await (const output of outputs) {
      onReadings?.(output.readings);
      for (const { samples } of pcmRunsOf(output)) yield samples;
    }
  } finally {
    stage.close();
  }
}
