import { describe, expect, it } from 'vitest';
import { channelOf, maxDifference, toneLevel, tones } from '../support/signals.js';
import { expectSameAsFfmpeg, expectSameInSmallBlocks, levelsOf, music, runHere, runInFfmpeg } from './support.js';

const first = music(1);
const second = music(0.65, { seed: 2 });
const CURVES = 'qsin esin hsin log ipar qua cub squ cbr par exp iqsin ihsin dese desi losi sinc isinc'.split(' ');

describe('time filters give the samples that ffmpeg gives', () => {
  it.each([
    'atrim=0.25:0.75',
    'atrim=start=0.1:duration=200ms',
    'atrim=start_sample=1001:end_sample=7003',
    'atrim=0.2,afade=t=out:st=0.5:d=0.3',
    'atrim=0.2,asetpts=PTS-STARTPTS,afade=t=out:st=0.5:d=0.2',
    'asetpts=N/SR/TB+1/TB,atrim=1.5',
    'atrim=0.2,aresample=async=1:first_pts=0',
    'afade=in:5000:9000',
    'adelay=150:all=1',
    'adelay=100S|30.5',
    'adelay=1s',
    'adelay=1.5s',
    'apad=pad_dur=0.1',
    'apad=whole_len=50000',
    'apad,atrim=end=1.5',
    'areverse',
    'aloop=2:10000:5000',
    'aloop=1:2e9',
    'aloop=-1:700,atrim=end=2',
  ])('%s', (graph) => expectSameAsFfmpeg(graph, [first]));

  it('fades along every curve', async () => {
    const branches = CURVES.map((curve, index) => `[s${index}]afade=d=0.04:c=${curve},atrim=end=0.05[f${index}]`);
    const labels = (prefix) => CURVES.map((_, index) => `[${prefix}${index}]`).join('');
    const graph = `asplit=${CURVES.length}${labels('s')};${branches.join(';')};${labels('f')}concat=${CURVES.length}:0:1`;
    await expectSameAsFfmpeg(graph, [first]);
  });

  it.each([
    'concat=v=0:a=1',
    'acrossfade=d=0.3',
    'acrossfade=d=0.2:o=0:c1=exp:c2=qsin',
    'amix=duration=shortest:normalize=0:weights=0.5 -2',
    'amix=dropout_transition=0',
    '[0]anull[a];[1]apad[b];[a][b]amix=duration=first:weights=1 0.3',
    '[0]asplit[a][b];[1]asplit[c][d];[b]atrim=end=0.5[e];[a][e][c][d]concat=n=2:v=0:a=2,amerge',
  ])('%s', (graph) => expectSameAsFfmpeg(graph, [first, second]));

  it('amix raises the rest when an input ends, with its steps a packet from those of ffmpeg', async () => {
    // In one packet of 512 frames, the gain moves by at most this share of the first input's peak of 0.5.
    const step = (512 / (0.3 * 44_100)) * (1.3 / 2);
    await expectSameAsFfmpeg('amix=dropout_transition=0.3:weights=1 0.3', [first, second], 0.5 * step);
  });

  it('acrossfade shortens a fade that is longer than its first input', async () => {
    const { samples } = await runHere('acrossfade=d=0.8', [second, first]);
    expect(samples.length).toBe(first.samples.length);
    expect(samples.at(-1)).toBe(first.samples.at(-1));
  });
});

describe('atempo', () => {
  const long = music(3);

  it.each([0.5, 0.8, 1.25, 3])('at %f follows the level of ffmpeg, at the exact length', async (tempo) => {
    const actual = await runHere(`atempo=${tempo}`, [long]);
    const reference = runInFfmpeg(`atempo=${tempo}`, [long]).samples;
    expect(actual.samples.length).toBe(2 * Math.round((3 * 44_100) / tempo));
    expect(Math.abs(actual.samples.length - reference.length) / 2 / 44_100).toBeLessThan(0.06);
    const [ours, theirs] = [actual.samples, reference].map((samples) => levelsOf(samples, 22_050).slice(0, -1));
    expect(maxDifference(theirs, ours)).toBeLessThan(1);
    await expectSameInSmallBlocks(`atempo=${tempo}`, [long], actual);
  });

  it.each([0.5, 1.7])('at %f keeps a tone whole: its pitch, its phase and its level to the end', async (tempo) => {
    const { samples } = await runHere(`atempo=${tempo}`, [tones([400, 400], 24_000)]);
    const left = channelOf(samples, 2, 0);
    expect(toneLevel(left.subarray(0, left.length - (left.length % 120)), 400, 48_000)).toBeCloseTo(0.25, 2);
  });

  it.each([0, 1, 100, 1500])('takes a clip of %i frames', async (frames) => {
    const { samples } = await runHere('atempo=0.5', [tones([400], frames)]);
    expect(samples.length).toBe(2 * frames);
  });
});

describe('silenceremove cuts at the frames where ffmpeg does', () => {
  const speech = music(3, { isSilent: (t) => t < 0.3 || (t > 0.5 && t < 0.6) || (t > 1 && t < 1.8) || t > 2.5 });

  it.each([
    '1:0:-50dB',
    '1:0.3:-40dB',
    '2:0:-40dB:0.05:all:detection=peak',
    'stop_periods=1:stop_duration=0.4:stop_threshold=-50dB',
    '1:0:-50dB:0:any:-1:0.2:-50dB',
    '1:0:-50dB:0:any:-1:0.3:-50dB:0.1',
    'stop_periods=-1:stop_threshold=-50dB:start_threshold=-50dB',
  ])('%s', (options) => expectSameAsFfmpeg(`silenceremove=${options}`, [speech], 0));

  it('drops a sound that is there from the first frame, as ffmpeg does', async () => {
    const { actual } = await expectSameAsFfmpeg('atrim=0.35,silenceremove=1:0:-50dB:window=0.001', [speech], 0);
    expect(actual.samples.length / 2 / 44_100).toBeCloseTo(2.4, 2);
  });
});
