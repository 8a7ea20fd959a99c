// Filters that measure levels and silence, and pass the audio on.
import { nearestRate, type Samples } from '../../core/audio.js';
import type { Readings } from '../../core/stage.js';
import { BlockReader, checkStore, framesIn } from '../blocks.js';
import { convert } from '../convert.js';
import { defineFilter, type FilterContext, inStep } from '../graph/definition.js';
import { flag, real, seconds } from '../graph/options.js';
import type { SilenceReading, VolumeReading } from '../readings.js';
import { layoutForCount } from '../syntax/layouts.js';
import { tee } from '../tee.js';
import { listenedTo } from './listening.js';
import { decibels, fixed, signed, timeText } from './log-text.js';

const FULL_SCALE = 32_768;
/** What ffmpeg prints for digital silence. */
const FLOOR_DB = -91;

function volumeOf(counts: Float64Array): VolumeReading {
  const bands = new Array<number>(1 - FLOOR_DB).fill(0);
  let [samples, energy] = [0, 0];
  for (const [magnitude, count] of counts.entries()) {
    samples += count;
    energy += count * magnitude ** 2;
    bands[Math.min(-FLOOR_DB, Math.trunc(0 - decibels(magnitude / FULL_SCALE)))] += count;
  }
  const histogram: VolumeReading['histogram'] = [];
  for (let db = bands.findIndex(Boolean), listed = 0; listed < Math.floor(samples / 1000); listed += bands[db++]) {
    histogram.push({ db, samples: bands[db] });
  }
  const meanVolume = decibels(Math.sqrt(Math.round(energy / samples) || 0) / FULL_SCALE);
  const maxVolume = decibels(Math.max(0, counts.findLastIndex(Boolean)) / FULL_SCALE);
  return { filter: 'volumedetect', samples, meanVolume, maxVolume, histogram };
}

function reportVolume({ counts }: Readings, { report, log }: FilterContext): void {
  const reading = volumeOf(counts as Float64Array);
  report(reading);
  log?.(`n_samples: ${reading.samples}`);
  if (reading.samples === 0) return;
  log?.(`mean_volume: ${fixed(Math.max(FLOOR_DB, reading.meanVolume), 1)} dB`);
  log?.(`max_volume: ${fixed(Math.max(FLOOR_DB, reading.maxVolume), 1)} dB`);
  for (const { db, samples } of reading.histogram) log?.(`histogram_${db}db: ${samples}`);
}

export const volumedetect = defineFilter({
  description: 'Measure the mean and the peak level.',
  options: {},
  accepts: () => ({ sampleFormats: ['s16', 's16p'] }),
  reads: inStep,
  open: ([input], _, context) =>
    listenedTo(input, { name: 'magnitude-counter', params: {} }, context, {
      onReport: (report) => reportVolume(report, context),
    }),
});

/** About what one entry of a reading takes. */
const SILENCE_BYTES = 64;

export const silencedetect = defineFilter({
  description: 'List the silences.',
  options: { noise: real(0.001, 0).or('n'), duration: seconds(2, 0, 86_400).or('d'), mono: flag(false).or('m') },
  accepts: () => ({ sampleFormats: ['dbl', 'dblp', 'flt', 'fltp', 's32', 's32p', 's16', 's16p'] }),
  reads: inStep,
  open([input], { noise, duration, mono }, context) {
    const { format } = input;
    const silences: SilenceReading['silences'] = [];
    const starts = new Map<number, number>();
    const note = (channel: number, frame: number, isStart: boolean): void => {
      const time = input.startSeconds + frame / format.sampleRate;
      const log = (text: string) => context.log?.(mono ? `channel: ${channel} | ${text}` : text, 'info', context.name);
      if (isStart) {
        starts.set(channel, time);
        log(`silence_start: ${timeText(time)}`);
        return;
      }
      const start = starts.get(channel) as number;
      starts.delete(channel);
      checkStore(SILENCE_BYTES * silences.push({ start, end: time, ...(mono && { channel }) }), context);
      log(`silence_end: ${timeText(time)} | silence_duration: ${timeText(time - start)}`);
    };
    // On 16-bit audio the level is cut to a whole step.
    const level = input.sampleFormat.startsWith('s16') ? Math.trunc(noise * (FULL_SCALE - 1)) / FULL_SCALE : noise;
    const params = { level: Math.min(level, 1e30), frames: framesIn(duration, format), apart: mono };
    return listenedTo(input, { name: 'silence-detector', params }, context, {
      // Each silence costs a line, and with a tiny duration nearly every frame can start one.
      callFrames: (1024 * (params.frames + 1)) / format.channels,
      onCall({ events }) {
        const rows = events as Float64Array;
        for (let row = 0; row < rows.length; row += 3) note(rows[row], rows[row + 1], rows[row + 2] === 1);
      },
      onReport(_, frames) {
        for (const channel of [...starts.keys()].sort((a, b) => a - b)) note(channel, frames, false);
        context.report({ filter: 'silencedetect', silences });
      },
    });
  },
});

/** The rates for which ReplayGain's filters are published. Others are measured on a resampled copy. */
const REPLAY_GAIN_RATES = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];
const REPLAY_GAIN_RANGE = [-24, 64];

export const replaygain = defineFilter({
  description: 'Measure the ReplayGain track gain and peak.',
  options: {},
  accepts: () => ({ sampleFormats: ['flt'], layouts: [layoutForCount(2)] }),
  reads: inStep,
  open([input], _, context) {
    const found: Readings = {};
    const onReport = (report: Readings): void => {
      const { gain, peak } = Object.assign(found, report) as { gain?: number; peak?: number };
      if (gain === undefined || peak === undefined) return;
      const [lowest, highest] = REPLAY_GAIN_RANGE;
      const trackGain = Number.isNaN(gain) ? lowest : Math.max(lowest, Math.min(highest, gain));
      context.report({ filter: 'replaygain', trackGain, trackPeak: peak });
      context.log?.(`track_gain = ${signed(trackGain, 2)} dB`);
      context.log?.(`track_peak = ${fixed(peak, 6)}`);
    };
    const peaked = listenedTo(input, { name: 'peak-meter', params: {} }, context, { onReport });
    const format = { ...input.format, sampleRate: nearestRate(input.format.sampleRate, REPLAY_GAIN_RATES) };
    const spec = { name: 'replay-gain', params: {} };
    if (format.sampleRate === input.format.sampleRate) return listenedTo(peaked, spec, context, { onReport });

    const [passed, copy] = tee(peaked, 2, context.job, () => false);
    const measured = new BlockReader(
      listenedTo({ ...copy, ...convert(copy, format, context.job) }, spec, context, { onReport }),
    );
    async function* blocks(): AsyncGenerator<Samples> {
      try {
        for await (const block of passed.blocks) {
          await measured.skip(
            Math.ceil((block.length / format.channels) * (format.sampleRate / input.format.sampleRate)),
          );
          yield block;
        }
        await measured.skip(Infinity);
      } finally {
        measured.close();
      }
    }
    return { ...passed, blocks: blocks() };
  },
});
