import { describe, expect, it } from 'vitest';
import { maxDifference, peakIndex, snr } from '../support/signals.js';
import { expectSameAsFfmpeg, expectSameInSmallBlocks, levelsOf, music, runHere, runInFfmpeg } from './support.js';

const clip = music(1.5, { sampleRate: 16_000 });

describe('level filters give the samples that ffmpeg gives', () => {
  it.each([
    'acompressor',
    'acompressor=threshold=-21dB:ratio=9:attack=200:release=1000:knee=1',
    'acompressor=mode=upward:threshold=0.1:ratio=3:detection=peak:link=maximum:mix=0.7:level_in=2:makeup=2',
    'alimiter=limit=0.1',
    'alimiter=limit=0.1:asc=1:asc_level=1',
    'alimiter=level_in=3:limit=0.5:latency=1:attack=7:release=100:level=0',
    'dynaudnorm=f=50:g=7',
    'dynaudnorm=f=40:g=4:m=30:p=0.7:b=1',
    'dynaudnorm=f=50:g=5:n=0:r=0.2',
    'dynaudnorm=f=50:g=7:t=0.3',
    'dynaudnorm=f=50:g=7:s=3',
    'dynaudnorm=f=50:g=7:h=FL',
  ])('%s', (graph) => expectSameAsFfmpeg(graph, [clip]));

  it('dynaudnorm corrects DC, to within 0.01 dB in the last window and exactly before it', async () => {
    const { actual, reference } = await expectSameAsFfmpeg('dynaudnorm=f=50:g=7:c=1', [clip], 1e-3);
    expect(maxDifference(reference.samples.subarray(0, -7 * 800 * 2), actual.samples)).toBeLessThan(3e-6);
  });

  it('dynaudnorm leaves a clip that is shorter than its window unchanged', async () => {
    const { actual } = await expectSameAsFfmpeg('dynaudnorm', [clip]);
    expect(maxDifference(clip.samples, actual.samples)).toBe(0);
  });
});

describe('loudnorm', () => {
  const programme = music(7, { sampleRate: 48_000, isSilent: (t) => t > 3.5 && t < 4.5 });
  const reportOf = (log: string) => JSON.parse(/\{[^}]*\}/.exec(log)[0]);

  function expectSameReport(actual: string, reference: string, tolerance: number) {
    const [ours, theirs] = [reportOf(actual), reportOf(reference)];
    expect(Object.keys(ours)).toEqual(Object.keys(theirs));
    for (const [name, value] of Object.entries(theirs)) {
      if (Number.isNaN(Number(value))) expect(ours[name], name).toBe(value);
      else expect(Math.abs(ours[name] - Number(value)), name).toBeLessThanOrEqual(tolerance);
    }
  }

  it.each([
    ['an even programme', 'loudnorm=I=-23:print_format=json'],
    ['a quiet opening', "volume=0:enable='lt(t,3.2)',loudnorm=I=-20:offset=1:print_format=json"],
    ['a clip under 3 s', 'atrim=end=1,loudnorm=I=-30:print_format=json'],
    ['a clip under 3 s whose peak is in the way', 'atrim=end=1,volume=0.2,loudnorm=I=-5:TP=-9:print_format=json'],
  ])('in one pass follows ffmpeg at 192 kHz on %s', async (_, graph) => {
    const [actual, reference] = [await runHere(graph, [programme]), runInFfmpeg(graph, [programme])];
    expect([actual.sampleRate, actual.samples.length]).toEqual([192_000, reference.samples.length]);
    // The resamplers differ in the noise above 20 kHz.
    expect(snr(reference.samples, actual.samples)).toBeGreaterThan(30);
    expectSameReport(actual.log, reference.log, 0.1);
  });

  it('keeps peaks under the ceiling, at about the level of ffmpeg', async () => {
    const graph = 'atrim=end=4,loudnorm=I=-9:TP=-4';
    const actual = await runHere(graph, [programme]);
    const peak = Math.abs(actual.samples[peakIndex(actual.samples)]);
    expect(20 * Math.log10(peak)).toBeCloseTo(-4, 4);
    const reference = runInFfmpeg(graph, [programme]).samples;
    expect(maxDifference(levelsOf(reference, 192_000), levelsOf(actual.samples, 192_000))).toBeLessThan(0.5);
    await expectSameInSmallBlocks(graph, [programme], actual);
  });

  const measured = 'measured_I=-14.5:measured_LRA=4:measured_tp=-8.5:measured_thresh=-24.8:offset=0.1';

  it('in a second pass applies one gain, at the rate of the input', async () => {
    const { actual, reference } = await expectSameAsFfmpeg(`loudnorm=I=-23:${measured}:print_format=json`, [programme]);
    expectSameReport(actual.log, reference.log, 0.1);
  });

  it('prints the summary of ffmpeg', async () => {
    const graph = `pan=mono|c0=c0,loudnorm=I=-23:${measured}:dual_mono=1:print_format=summary`;
    expect(runInFfmpeg(graph, [programme]).log).toContain((await runHere(graph, [programme])).log);
  });

  it('reports silence as ffmpeg does', async () => {
    const graph = 'atrim=end=3.5,volume=0,loudnorm=print_format=json';
    expect(runInFfmpeg(graph, [programme]).log).toContain((await runHere(graph, [programme])).log);
  });
});
