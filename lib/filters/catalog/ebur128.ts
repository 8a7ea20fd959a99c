// Measures loudness after EBU R 128.
import { blockFrames } from '../../core/audio.js';
import type { Readings } from '../../core/stage.js';
import { checkStore } from '../blocks.js';
import { defineFilter, type FilterContext, type FilterStream, inStep } from '../graph/definition.js';
import { choice, flag, integer, list, only, real, text, type ValuesOf } from '../graph/options.js';
import type { LoudnessReading } from '../readings.js';
import { ABSOLUTE_GATE, listenedTo, meterBytes } from './listening.js';
import { decibels, fixed, timeText } from './log-text.js';

/** What ffmpeg logs for a window that is not yet full. For a silent one, it spreads that energy over the frames. */
const FLOOR_LUFS = -120.691;

const EBUR128_OPTIONS = {
  video: only(flag(false)),
  size: text('640x480'),
  meter: integer(9, 9, 18),
  framelog: choice('info', ['quiet', 'info', 'verbose']),
  metadata: flag(false),
  peak: list(['none'] as ('none' | 'sample' | 'true')[], choice('none', ['none', 'sample', 'true']), /[+|]/),
  dualmono: flag(false),
  panlaw: real(-3.01029995663978, -10, 0),
  target: integer(-23, -23, 0),
  gauge: choice('momentary', ['momentary', 'shortterm', 'm', 's']),
  scale: choice('absolute', ['absolute', 'relative', 'LUFS', 'LU']),
};

type ScanOptions = ValuesOf<typeof EBUR128_OPTIONS>;

/** In dB: what a mono input gains by playing through two speakers. */
const boostOf = ({ format }: FilterStream, { dualmono, panlaw }: ScanOptions): number =>
  dualmono && format.channels === 1 ? -panlaw : 0;

/** Writes the log's line for each 100 ms. */
function stepLogger(input: FilterStream, options: ScanOptions, { log }: FilterContext): (readings: Readings) => void {
  const { channels, sampleRate } = input.format;
  const isRelative = options.scale === 'relative' || options.scale === 'LU';
  const [origin, unit] = isRelative ? [options.target, 'LU'] : [0, 'LUFS'];
  const lufs = (value: number, lowest: number): string => fixed(Math.max(lowest, value) - origin, 1, 6);
  const peaks = (name: string, values: Iterable<number>): string =>
    `  ${name}:${Array.from(values, (value) => ` ${fixed(decibels(value), 1, 5)}`).join('')} dBFS`;
  const floor = FLOOR_LUFS + boostOf(input, options);
  let truePeaks = new Float64Array(channels);
  return ({ steps }) => {
    const columns = 5 + 2 * channels;
    for (let rows = steps as Float64Array; rows.length > 0; rows = rows.subarray(columns)) {
      const [frames, momentary, shortTerm, integrated, range] = rows;
      const time = timeText(input.startSeconds + (frames - 1) * (1 / sampleRate)).padEnd(10);
      const stepPeaks = rows.subarray(5 + channels, columns);
      truePeaks = truePeaks.map((peak, channel) => Math.max(peak, stepPeaks[channel]));
      const recent = (value: number, seconds: number): string =>
        lufs(value, floor - (frames < seconds * sampleRate ? 0 : 10 * Math.log10(seconds * sampleRate)));
      const parts = [
        `t: ${time} TARGET:${options.target} LUFS    M:${recent(momentary, 0.4)} S:${recent(shortTerm, 3)}`,
        `     I:${lufs(integrated, ABSOLUTE_GATE)} ${unit}       LRA:${fixed(range, 1, 6)} LU`,
        options.peak.includes('sample') ? peaks('SPK', rows.subarray(5, 5 + channels)) : '',
        options.peak.includes('true') ? peaks('FTPK', stepPeaks) + peaks('TPK', truePeaks) : '',
      ];
      log?.(parts.join(''), options.framelog === 'info' && !options.metadata ? 'info' : 'verbose');
    }
  };
}

function summaryText(reading: LoudnessReading): string {
  const line = (name: string, value: number, unit: string) =>
    `\n    ${`${name}:`.padEnd(11)}${fixed(value, 1, 5)} ${unit}`;
  const peak = (name: string, value?: number) =>
    value === undefined ? '' : `\n\n  ${name} peak:${line('Peak', value, 'dBFS')}`;
  const isSilent = reading.integrated === -Infinity;
  return [
    'Summary:\n\n  Integrated loudness:',
    line('I', Math.max(ABSOLUTE_GATE, reading.integrated), 'LUFS'),
    line('Threshold', isSilent ? 0 : reading.threshold, 'LUFS'),
    '\n\n  Loudness range:',
    line('LRA', reading.range, 'LU'),
    line('Threshold', reading.rangeThreshold, 'LUFS'),
    line('LRA low', reading.rangeLow, 'LUFS'),
    line('LRA high', reading.rangeHigh, 'LUFS'),
    peak('Sample', reading.samplePeak),
    peak('True', reading.truePeak),
  ].join('');
}

export const ebur128 = defineFilter({
  description: 'Measure loudness, its range and peaks.',
  options: EBUR128_OPTIONS,
  accepts: () => ({ sampleFormats: ['dbl'] }),
  reads: inStep,
  open([input], options, context) {
    const { format } = input;
    checkStore(meterBytes(format), context);
    const truePeak = options.peak.includes('true');
    const logs = context.log !== undefined && options.framelog !== 'quiet';
    const weight = 10 ** (boostOf(input, options) / 10);
    return listenedTo(input, { name: 'loudness-scanner', params: { weight, truePeak, logs } }, context, {
      callFrames: blockFrames(format) / (truePeak ? 2 : 1),
      onCall: logs ? stepLogger(input, options, context) : undefined,
      onReport({ summary }) {
        const [integrated, threshold, rangeThreshold, rangeLow, rangeHigh, ...highest] = summary as Float64Array;
        const [maxMomentary, maxShortTerm, samplePeak, interpolatedPeak] = highest;
        const reading: LoudnessReading = {
          filter: 'ebur128',
          ...{ integrated, threshold, range: rangeHigh - rangeLow, rangeThreshold, rangeLow, rangeHigh },
          ...{ maxMomentary, maxShortTerm },
          ...(options.peak.includes('sample') && { samplePeak: decibels(samplePeak) }),
          ...(truePeak && { truePeak: decibels(interpolatedPeak) }),
        };
        context.report(reading);
        context.log?.(summaryText(reading));
      },
    });
  },
});
