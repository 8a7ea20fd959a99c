// Echoes and modulation.
import { invalidArgument } from '../../core/errors.js';
import { checkStore, padded } from '../blocks.js';
import { defineFilter, inStep } from '../graph/definition.js';
import { choice, integer, list, real } from '../graph/options.js';
import { layoutForCount } from '../syntax/layouts.js';
import { TIMELINE, throughStage, throughTimeline } from './stage.js';

/** Samples times echoes, in one call. */
const ECHO_WORK = 2 ** 24;

export const aecho = defineFilter({
  description: 'Add echoes.',
  options: {
    in_gain: real(0.6, 0, 1),
    out_gain: real(0.3, 0, 1),
    delays: list([1000], real(0, 0, 90_000)),
    decays: list([0.5], real(0, 0, 1)),
  },
  check({ delays, decays }) {
    if (delays.length === decays.length) return;
    throw invalidArgument(`aecho: each delay needs a decay, but there are ${delays.length} and ${decays.length}.`);
  },
  accepts: () => ({ sampleFormats: ['s16p', 's32p', 'fltp', 'dblp'] }),
  reads: inStep,
  open([input], { in_gain, out_gain, delays: milliseconds, decays }, context) {
    const { sampleRate, channels } = input.format;
    const delays = milliseconds.map((time) => Math.trunc(Math.fround(Math.fround(time) * sampleRate) / 1000));
    if (delays.includes(0)) throw invalidArgument('aecho: each of delays must last at least one frame.');
    const longest = delays.reduce((a, b) => Math.max(a, b));
    checkStore(longest * channels * 4, context);
    const spec = { name: 'echo', params: { inputGain: in_gain, outputGain: out_gain, delays, decays } };
    const callFrames = ECHO_WORK / delays.length / channels;
    return throughStage(padded(input, 0, longest, context.job), spec, context, { callFrames });
  },
});

const OSCILLATOR = { f: real(5, 0.1, 20_000), d: real(0.5, 0, 1) };

/** ffmpeg's oscillators repeat after a whole number of frames: the next one up, or for a tie the even one. */
function wholeFrames(frames: number): number {
  const isTie = Number.isInteger(frames);
  return Math.max(1, isTie ? frames + (frames % 2) : Math.ceil(frames));
}

export const tremolo = defineFilter({
  description: 'Swing the level.',
  options: OSCILLATOR,
  namedOptions: TIMELINE,
  accepts: () => ({ sampleFormats: ['dbl'] }),
  reads: inStep,
  open([input], { f, d, enable }, context) {
    const { sampleRate } = input.format;
    const params = { depth: d, periodFrames: wholeFrames(sampleRate / f), startTurns: 0, stepTurns: f / sampleRate };
    return throughTimeline(input, { name: 'tremolo', params }, context, enable, 'pauses');
  },
});

const VIBRATO_SECONDS = 0.005;

export const vibrato = defineFilter({
  description: 'Swing the pitch.',
  options: OSCILLATOR,
  namedOptions: TIMELINE,
  accepts: () => ({ sampleFormats: ['dblp'] }),
  reads: inStep,
  open([input], { f, d, enable }, context) {
    const { sampleRate } = input.format;
    const periodFrames = wholeFrames(sampleRate / f);
    // It starts at the frame that is nearest to the trough.
    const startTurns = Math.round(0.75 * periodFrames) / periodFrames - 0.25;
    const delayFrames = wholeFrames(sampleRate * VIBRATO_SECONDS);
    const params = { depth: d, delayFrames, periodFrames, startTurns, stepTurns: 1 / periodFrames };
    return throughTimeline(input, { name: 'vibrato', params }, context, enable, 'pauses');
  },
});

/** In the order of the native stage. */
const SHAPES = ['sine', 'triangle', 'square', 'sawup', 'sawdown'] as const;

export const apulsator = defineFilter({
  description: 'Swing the level between left and right.',
  options: {
    level_in: real(1, 1 / 64, 64),
    level_out: real(1, 1 / 64, 64),
    mode: choice('sine', SHAPES),
    amount: real(1, 0, 1),
    offset_l: real(0, 0, 1),
    offset_r: real(0.5, 0, 1),
    width: real(1, 0, 2),
    timing: choice('hz', ['bpm', 'ms', 'hz']),
    bpm: real(120, 30, 300),
    ms: integer(500, 10, 2000),
    hz: real(2, 0.01, 100),
  },
  accepts: () => ({ sampleFormats: ['dbl'], layouts: [layoutForCount(2)] }),
  reads: inStep,
  open([input], options, context) {
    const params = {
      shape: SHAPES.indexOf(options.mode),
      gain: options.level_in * options.level_out,
      amount: options.amount,
      width: Math.min(1.99, Math.max(0.01, options.width)),
      frequency: { bpm: options.bpm / 60, ms: 1000 / options.ms, hz: options.hz }[options.timing],
      offsets: [options.offset_l, options.offset_r],
    };
    return throughStage(input, { name: 'pulsator', params }, context);
  },
});
