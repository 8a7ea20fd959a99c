// Filters that make audio.
import type { AudioFormat } from '../../core/audio.js';
import { expected, framesIn, silence } from '../blocks.js';
import { defineFilter, type FilterContext, type FilterStream } from '../graph/definition.js';
import { integer, layout, real, seconds } from '../graph/options.js';
import { layoutForCount } from '../syntax/layouts.js';
import { throughStage } from './stage.js';

const sampleRate = integer(44_100, 1, 2 ** 31 - 1).or('r');

const silentStream = (
  format: AudioFormat,
  frames: number,
  packetFrames: number,
  { job }: FilterContext,
): FilterStream => ({
  format,
  precision: { bits: 16, float: false },
  expectedFrames: expected(frames),
  blocks: silence(format, frames, job),
  sampleFormat: 's16',
  startSeconds: 0,
  packetFrames,
});

export const anullsrc = defineFilter({
  description: 'Make silence.',
  options: {
    channel_layout: layout(layoutForCount(2)).or('cl'),
    sample_rate: sampleRate,
    nb_samples: integer(1024, 1, 65_535).or('n'),
    duration: seconds(-1, -1e12).or('d'),
  },
  inputs: 0,
  gives: (options) => ({ sampleRates: [options.sample_rate], layouts: [options.channel_layout] }),
  open(_, { channel_layout, sample_rate, nb_samples, duration }, context) {
    const format = { ...channel_layout, sampleRate: sample_rate };
    const frames = duration < 0 ? Infinity : framesIn(duration, format);
    // Silence fits any format, and ffmpeg takes the first that it can.
    return { ...silentStream(format, frames, nb_samples, context), sampleFormat: 'u8' };
  },
});

export const sine = defineFilter({
  description: 'Make a sine wave at an eighth of full scale.',
  options: {
    frequency: real(440, 0).or('f'),
    beep_factor: real(0, 0).or('b'),
    sample_rate: sampleRate,
    duration: seconds(0).or('d'),
    samples_per_frame: integer(1024, 1, 2 ** 31 - 1),
  },
  inputs: 0,
  gives: (options) => ({ sampleFormats: ['s16'], sampleRates: [options.sample_rate], layouts: [layoutForCount(1)] }),
  open(_, { frequency, beep_factor, sample_rate, duration, samples_per_frame }, context) {
    const format = { ...layoutForCount(1), sampleRate: sample_rate };
    const clock = silentStream(format, duration ? framesIn(duration, format) : Infinity, samples_per_frame, context);
    return throughStage(clock, { name: 'sine', params: { frequency, beepFactor: beep_factor } }, context);
  },
});
