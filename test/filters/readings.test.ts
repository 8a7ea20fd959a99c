import { describe, expect, it } from 'vitest';
import { maxDifference, tones } from '../support/signals.js';
import { expectSameAsFfmpeg, music, runHere, runInFfmpeg } from './support.js';

const programme = music(6, { isSilent: (t) => (t > 2 && t < 3.25) || t > 5.2 });
const NUMBER = /[+-]?\d+\.\d+/g;
const numbersIn = (text: string) => (text.match(NUMBER) ?? []).map(Number);
const filterLines = (log: string) => log.split('\n').filter((line) => /^\[(Parsed_|silencedetect)/.test(line));

describe('meters log the text of ffmpeg, and pass the audio on', () => {
  it.each([
    'volumedetect',
    'volume=0,volumedetect',
    'silencedetect=noise=-60dB:duration=0.5',
    'atrim=1,silencedetect=n=0.01:d=0.7:mono=1',
  ])('%s', async (graph) => {
    // ffmpeg's volumedetect also rounds the audio to 16 bits.
    const { actual, reference } = await expectSameAsFfmpeg(graph, [programme], 1 / 32_768);
    const lines = filterLines(reference.log).filter((line) => !line.endsWith('n_samples: 0'));
    expect(filterLines(actual.log)).toEqual(lines);
    expect(lines.length).toBeGreaterThan(2);
  });

  it.each([
    ['replaygain', 0.02],
    // 50 ms is no whole number of frames here, and the two analyses round it differently.
    ['asetrate=22050,replaygain', 0.1],
    ['asetrate=96000,replaygain', 0.5],
  ])('%s', async (graph, tolerance) => {
    const ours = filterLines((await runHere(graph, [programme])).log).join('\n');
    const theirs = filterLines(runInFfmpeg(graph, [programme]).log)
      .slice(-2)
      .join('\n');
    expect(ours.replace(/\d/g, '0')).toBe(theirs.replace(/\d/g, '0'));
    expect(maxDifference(numbersIn(theirs), numbersIn(ours))).toBeLessThanOrEqual(tolerance);
  });

  it.each([
    ['ebur128=peak=true+sample', music(5)],
    ['ebur128=dualmono=1:scale=relative:target=-16', music(4, { channels: 1, sampleRate: 16_000 })],
    ['ebur128=framelog=verbose', music(4, { channels: 6, sampleRate: 16_000 })],
    ['volume=0,ebur128=peak=sample', music(0.5)],
  ])('%s', async (graph, audio) => {
    const { actual, reference } = await expectSameAsFfmpeg(graph, [audio]);
    // While there are under five short-term values, ffmpeg's running range is not yet a range.
    const textOf = (log: string) => {
      const steps = filterLines(log).filter((line) => / t: /.test(line) && !/ t: (2\.9|3\.[0-3]|3 )/.test(line));
      const [summary] = /Summary:\n(\n( {2}.*)?)*/.exec(log.slice(log.lastIndexOf('Summary:')));
      return [...steps, summary.trimEnd()].join('\n');
    };
    const [ours, theirs] = [textOf(actual.log), textOf(reference.log)];
    const shapeOf = (text: string) => text.replace(/ *[+-]?\d+\.\d\b/g, (number) => '#'.repeat(number.length));
    expect(shapeOf(ours)).toBe(shapeOf(theirs));
    // The peaks of single steps are left out: the two oversamplers have different delays.
    const settled = (text: string) => numbersIn(text.replace(/FTPK:.*/g, ''));
    expect(maxDifference(settled(theirs), settled(ours))).toBeLessThan(0.11);
  });
});

describe('readings', () => {
  it('measure the test tone of EBU Tech 3341 at -23 LUFS', async () => {
    const tone = tones([1000, 1000], 4 * 48_000, 48_000, 10 ** (-23 / 20));
    const [reading] = (await runHere('ebur128=peak=true', [tone])).readings;
    for (const name of ['integrated', 'maxMomentary', 'maxShortTerm', 'truePeak']) {
      expect(Math.abs(reading[name] + 23), name).toBeLessThan(0.1);
    }
  });

  it('cover only the audio that the reader of the graph takes', async () => {
    const { readings } = await runHere('volumedetect,atrim=end=0.5', [programme]);
    expect(readings[0].samples).toBe(44_100);
  });
});
