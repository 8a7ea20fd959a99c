// The `filters` option.
import type { PcmStream } from '../core/audio.js';
import { invalidArgument } from '../core/errors.js';
import type { Job } from '../core/job.js';
import { isRecord, mustBe } from '../core/validate.js';
import type { FILTERS } from './catalog/index.js';
import { APPLY_FILTER, type FilterObject, isFilterObject } from './filter.js';
import type { GivenOf } from './graph/options.js';
import { buildGraph, type FilterGraph } from './graph/parse.js';
import { type GraphInput, runFilterGraph } from './graph/run.js';
import type { Reading } from './readings.js';
import { type FilterCall, splitGraph } from './syntax/graph-text.js';

type Catalog = typeof FILTERS;

/** Filters that need labels to join them, and so are written as text. */
type Joining = 'anullsrc' | 'sine' | 'asplit' | 'channelsplit' | 'amix' | 'amerge' | 'acrossfade' | 'concat';

/** One of ffmpeg's filters, with its options under ffmpeg's names: `{ name: 'highpass', frequency: 200 }`. */
export type NamedFilter = {
  [Name in Exclude<keyof Catalog, Joining>]: { name: Name } & GivenOf<Catalog[Name]['options']> &
    GivenOf<NonNullable<Catalog[Name]['namedOptions']>>;
}[Exclude<keyof Catalog, Joining>];

/** A step of `filters`. A string is a filter graph in ffmpeg's syntax, with one input and one output. */
export type Filter = NamedFilter | string | FilterObject;

/** Checked filters, ready for their input. `readings` fills, in the order of the filters, as the audio ends. */
export type FilterChain = (input: PcmStream, readings: Reading[]) => Promise<PcmStream>;

function callsOf(filter: unknown): Iterable<FilterCall> {
  if (typeof filter === 'string') return splitGraph(filter);
  if (!isRecord(filter) || typeof filter.name !== 'string') {
    throw mustBe('each of filters', "a string, a filter object or an object such as { name: 'volume' }", filter);
  }
  const args = Object.entries(filter).filter(([name, value]) => name !== 'name' && value !== undefined);
  return [{ name: filter.name, args, inputLabels: [], outputLabels: [], chained: false }];
}

function checkEnds(graph: FilterGraph): FilterGraph {
  const { inputs, outputs, nodes } = graph;
  if (inputs.length === 1 && outputs.length === 1) return graph;
  const names = nodes.map(({ name }) => name).join(', ');
  throw invalidArgument(
    `filters: each step needs one input and one output, but (${names}) has ${inputs.length} and ${outputs.length}.`,
  );
}

/** Checks every filter before any audio is read. */
export function prepareFilters(filters: string | readonly Filter[], job: Job): FilterChain {
  let count = 0;
  const steps = Array.from(typeof filters === 'string' ? [filters] : filters, (filter) => {
    const step = isFilterObject(filter) ? filter : checkEnds(buildGraph(callsOf(filter), job.limits));
    const firstIndex = count;
    count += isFilterObject(step) ? 1 : step.nodes.length;
    job.checkLimit('filters', count, 'the number of filters');
    return { step, firstIndex };
  });
  return async (input, readings) => {
    const byIndex: Reading[] = [];
    let stream: GraphInput = input;
    for (const { step, firstIndex } of steps) {
      const onReading = (reading: Reading, index: number): void => {
        byIndex[firstIndex + index] = reading;
        readings.splice(0, readings.length, ...byIndex.filter(Boolean));
      };
      if (isFilterObject(step)) stream = await step[APPLY_FILTER](stream, job);
      else [stream] = runFilterGraph(step, [stream], job, { onReading });
    }
    return stream;
  };
}
