// What the options ask to be done to the audio between its source and its encoder.
import type { PcmStream } from '../core/audio.js';
import type { Job } from '../core/job.js';
import { changeFormat, convert } from '../filters/convert.js';
import { trim } from '../filters/trim.js';
import { decodeInput } from './decoding.js';
import { checkFormat, type OpenInput } from './input.js';
import type { ProcessOptions } from './options.js';

export function processInput(input: OpenInput, options: ProcessOptions, job: Job): Promise<PcmStream> {
  const { start, duration, sampleRate, channels } = options;
  return decodeInput(input, { start, duration, sampleRate, channels }, job);
}

export async function processPcm(source: PcmStream, options: ProcessOptions, job: Job): Promise<PcmStream> {
  const { start = 0, duration = Infinity, sampleRate, channels } = options;
  const toFrames = (seconds: number): number => Math.round(seconds * source.format.sampleRate);
  const format = changeFormat(source.format, { sampleRate, channels });
  checkFormat(format, 'the output', job);
  return convert(trim(source, toFrames(start), toFrames(duration)), format, job);
}
