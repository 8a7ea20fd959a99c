// What the options ask to be done to the audio between its source and its encoder.
import type { PcmStream } from '../core/audio.js';
import type { Job } from '../core/job.js';
import type { FilterChain } from '../filters/chain.js';
import { changeFormat, convert } from '../filters/convert.js';
import type { Reading } from '../filters/readings.js';
import { trim } from '../filters/trim.js';
import { decodeInput } from './decoding.js';
import { checkFormat, type OpenInput } from './input.js';
import type { ProcessOptions } from './options.js';

export interface ProcessedPcm extends PcmStream {
  /** Complete once the blocks have ended. */
  readings: Reading[];
}

/** The filters' code loads only for a job that has some. */
async function chainOf({ filters }: ProcessOptions, job: Job): Promise<FilterChain | undefined> {
  return filters?.length ? (await import('../filters/chain.js')).prepareFilters(filters, job) : undefined;
}

async function filterAndConvert(
  source: PcmStream,
  chain: FilterChain | undefined,
  { sampleRate, channels }: ProcessOptions,
  job: Job,
): Promise<ProcessedPcm> {
  const readings: Reading[] = [];
  const filtered = chain ? await chain(source, readings) : source;
  const format = changeFormat(filtered.format, { sampleRate, channels });
  checkFormat(format, 'the output', job);
  return { ...convert(filtered, format, job), readings };
}

export async function processInput(input: OpenInput, options: ProcessOptions, job: Job): Promise<ProcessedPcm> {
  const { start, duration, sampleRate, channels } = options;
  const chain = await chainOf(options, job);
  const request = chain ? { start, duration } : { start, duration, sampleRate, channels };
  return filterAndConvert(await decodeInput(input, request, job), chain, options, job);
}

export async function processPcm(source: PcmStream, options: ProcessOptions, job: Job): Promise<ProcessedPcm> {
  const { start = 0, duration = Infinity } = options;
  const toFrames = (seconds: number): number => Math.round(seconds * source.format.sampleRate);
  const chain = await chainOf(options, job);
  return filterAndConvert(trim(source, toFrames(start), toFrames(duration)), chain, options, job);
}
