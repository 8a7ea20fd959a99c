import type { AudioFormat, PcmStream } from '../core/audio.js';
import type { Job } from '../core/job.js';
import { defaultLayout } from '../core/layout.js';
import { DEFAULT_MIX_RULES, type MixRules, mixMatrix } from './mix-matrix.js';
import { openFilterStage, runFilterStage } from './native.js';

/** `format` with the changes that are set. A new channel count brings its usual layout. */
export function changeFormat(format: AudioFormat, changes: Partial<AudioFormat>): AudioFormat {
  const { sampleRate = format.sampleRate, channels = format.channels } = changes;
  const { layout = channels === format.channels ? format.layout : defaultLayout(channels) } = changes;
  return { sampleRate, channels, layout };
}

/** Resamples and mixes to `format`. N frames become N × the ratio of the rates, rounded, with no delay. */
export function convert(
  input: PcmStream,
  format: AudioFormat,
  job: Job,
  rules: MixRules = DEFAULT_MIX_RULES,
): PcmStream {
  const matrix = mixMatrix(input.format, format, rules);
  const ratio = format.sampleRate / input.format.sampleRate;
  if (!matrix && ratio === 1) return { ...input, format };
  const params = { outputRate: format.sampleRate, outputChannels: format.channels, matrix };
  return {
    format,
    precision: input.precision,
    expectedFrames: input.expectedFrames && Math.round(input.expectedFrames * ratio),
    blocks: runFilterStage(input.blocks, openFilterStage(input, { name: 'convert', params }, job)),
  };
}
