import { decode, encode } from 'ossicle';
import * as stk from 'ossicle/stk';
import { describe, expect, it } from 'vitest';
import { channelOf, maxDifference, sweep, toneLevel, tones } from '../support/signals.js';
import { cents, difference, noise, pitchOf, rms } from './support.js';

const CLASSES = { ...stk };
const sampleRate = 48_000;
const x = noise(5000);
const resonance = (frequency, radius) => [
  1,
  -2 * radius * Math.cos((2 * Math.PI * frequency) / sampleRate),
  radius ** 2,
];
const impulseAt = (lag, ...values) => [...Array(lag).fill(0), ...values];

/** The Audio EQ Cookbook's forms, at 3 kHz with a Q of 2. */
const cos = Math.cos(Math.PI / 8);
const alpha = Math.sin(Math.PI / 8) / 4;
const cookbook = [1 + alpha, -2 * cos, 1 - alpha];

describe('difference equations', () => {
  it.each([
    ['BiQuad', [], 'setCoefficients', [0.2, 0.3, 0.1, -0.5, 0.25], [0.2, 0.3, 0.1], [1, -0.5, 0.25]],
    ['BiQuad', [], 'setResonance', [1000, 0.9, true], [0.095, 0, -0.095], resonance(1000, 0.9)],
    ['BiQuad', [], 'setNotch', [1000, 0.9], resonance(1000, 0.9), [1]],
    ['BiQuad', [], 'setEqualGainZeroes', [], [1, 0, -1], [1]],
    ['BiQuad', [], 'setLowPass', [3000, 2], [(1 - cos) / 2, 1 - cos, (1 - cos) / 2], cookbook],
    ['BiQuad', [], 'setHighPass', [3000, 2], [(1 + cos) / 2, -1 - cos, (1 + cos) / 2], cookbook],
    ['BiQuad', [], 'setBandPass', [3000, 2], [alpha, 0, -alpha], cookbook],
    ['BiQuad', [], 'setBandReject', [3000, 2], [1, -2 * cos, 1], cookbook],
    ['BiQuad', [], 'setAllPass', [3000, 2], cookbook.toReversed(), cookbook],
    ['BiQuad', [], 'setA2', [0.5], [1], [1, 0, 0.5]],
    [
      'Iir',
      [
        [1, 2, 3, 4],
        [2, 0.5, 0.25],
      ],
      'setGain',
      [0.5],
      [0.5, 1, 1.5, 2],
      [2, 0.5, 0.25],
    ],
    ['Iir', [], 'setDenominator', [[2, 1]], [1], [2, 1]],
    ['Fir', [], 'setCoefficients', [Float32Array.of(1, -2, 0.5)], [1, -2, 0.5], [1]],
    ['PoleZero', [], 'setAllpass', [0.4], [0.4, 1], [1, 0.4]],
    ['PoleZero', [], 'setBlockZero', [], [1, -1], [1, -0.99]],
    ['OnePole', [], 'setPole', [-0.6], [0.4], [1, 0.6]],
    ['OneZero', [], 'setZero', [0.5], [1 / 1.5, -0.5 / 1.5], [1]],
    ['TwoPole', [], 'setResonance', [500, 0.8], [1], resonance(500, 0.8)],
    ['TwoZero', [], 'setCoefficients', [1, 2, 3], [1, 2, 3], [1]],
    ['FormSwep', [], 'setStates', [700, 0.9, 2], [0.19, 0, -0.19], resonance(700, 0.9)],
    ['Delay', [7], 'setGain', [2], impulseAt(7, 2), [1]],
    ['DelayL', [], 'setDelay', [3.25], impulseAt(3, 0.75, 0.25), [1]],
    ['DelayA', [], 'setDelay', [3.25], impulseAt(2, -1 / 9, 1), [1, -1 / 9]],
    ['Echo', [100], 'setEffectMix', [0.25], [0.75, ...impulseAt(49, 0.25)], [1]],
  ])('%s%j after %s', (name, parameters, method, args, b, a) => {
    const create = () => {
      const filter = new CLASSES[name](...parameters, { sampleRate });
      filter[method](...args);
      return filter;
    };
    const expected = difference(b, a, x);
    const single = create();
    expect(
      maxDifference(
        expected,
        x.map((sample) => single.tick(sample)),
      ),
    ).toBeLessThan(1e-11);
    expect(maxDifference(expected, create().tick(x.slice()))).toBeLessThan(1e-11);
    expect(maxDifference(expected, create().tick(Float32Array.from(x)))).toBeLessThan(1e-5);
    single.clear();
    expect(maxDifference(expected, single.tick(x, new Float64Array(x.length)))).toBeLessThan(1e-11);
  });

  it('gives each tap a channel', () => {
    const line = new stk.TapDelay([0, 2, 5], 10);
    const out = line.tick(Float32Array.from(x), new Float32Array(3 * x.length), 0, 0, 1, 3);
    for (const [tap, lag] of line.getTapDelays().entries()) {
      expect(maxDifference(difference(impulseAt(lag, 1), [1], x), channelOf(out, 3, tap))).toBeLessThan(1e-6);
    }
    expect(line.lastFrame()).toEqual([1, 3, 6].map((back) => Math.fround(x.at(-back))));
  });

  it('reads and writes inside a delay line', () => {
    const line = new stk.Delay(3, 8);
    line.tick(Float64Array.of(1, 2, 3, 4));
    expect([line.tapOut(0), line.tapOut(2), line.nextOut(), line.lastOut()]).toEqual([4, 2, 2, 1]);
    line.tapIn(9, 2);
    expect(line.tick(0)).toBe(9);
  });

  it('keeps the delay when the line grows', () => {
    const line = new stk.DelayL(3, 8);
    line.setMaximumDelay(100);
    expect(line.getMaximumDelay()).toBe(100);
    expect([...line.tick(Float64Array.of(1, 0, 0, 0, 0))]).toEqual([0, 0, 0, 1, 0]);
  });

  it('touches only its own channel of interleaved audio', () => {
    const frames = Float64Array.of(9, 1, 9, 9, 2, 9);
    expect([...new stk.Fir([2, 1]).tick(frames, 1, 3)]).toEqual([9, 2, 9, 9, 5, 9]);
  });

  it('reports the response that a tone meets', () => {
    const filter = new stk.BiQuad({ sampleRate });
    filter.setLowPass(1000);
    filter.gain = 2;
    const { magnitude, phase, delay } = filter.frequencyResponse(1000);
    expect(magnitude).toBeCloseTo(Math.SQRT2, 9);
    expect(phase).toBeCloseTo(-Math.PI / 2, 9);
    expect(delay).toBeCloseTo(12, 9);
    expect(filter.phaseDelay(1000)).toBeCloseTo(12, 9);
    const out = filter.tick(tones([1000], 9600).samples).subarray(4800);
    expect(toneLevel(out, 1000, sampleRate)).toBeCloseTo(0.25 * magnitude, 5);
    expect(new stk.Fir([1, 2, 3, 2, 1]).frequencyResponse(100).groupDelay).toBeCloseTo(2, 9);
  });
});

describe('effects', () => {
  const voice = () => new stk.BlitSaw(200, { sampleRate }).tick(new Float64Array(24_000));

  it.each([
    ['PitShift', 0.75],
    ['PitShift', 1.5],
    ['LentPitShift', 0.75],
    ['LentPitShift', 1.5],
  ])('%s shifts by %d', (name, shift) => {
    const shifter = new CLASSES[name]({ sampleRate });
    shifter.setShift(shift);
    shifter.setEffectMix?.(1);
    const pitch = pitchOf(shifter.tick(voice()).subarray(12_000), sampleRate, 110);
    expect(Math.abs(cents(pitch, 200 * shift))).toBeLessThan(15);
  });

  it.each(['JCRev', 'NRev', 'PRCRev'])('%s rings for about its T60, on both sides', (name) => {
    const reverb = new CLASSES[name](1, { sampleRate });
    const frames = new Float32Array(2 * sampleRate);
    frames[0] = 1;
    reverb.tick(frames, 0, 2);
    for (const side of [0, 1].map((channel) => channelOf(frames, 2, channel))) {
      const fall = 20 * Math.log10(rms(side.subarray(12_000, 21_600)) / rms(side.subarray(36_000, 45_600)));
      expect(fall).toBeGreaterThan(24);
      expect(fall).toBeLessThan(38);
    }
  });

  it('makes the same FreeVerb whatever was made before', () => {
    const response = () => new stk.FreeVerb({ sampleRate }).tick(x.slice());
    expect(response()).toEqual(response());
  });
});

describe('in a job', () => {
  const audio = sweep(30_001, sampleRate, 2);
  const filtered = async (filters, source = audio) =>
    (await decode(await encode(source, { format: 'wav', codec: 'pcm_f32le' }), { filters })).samples;

  it('filters each channel on its own, and leaves the object as it was', async () => {
    const filter = new stk.Iir([0.5, 0.2], [1, -0.3], { sampleRate });
    const samples = await filtered([filter]);
    for (const channel of [0, 1]) {
      const expected = difference([0.5, 0.2], [1, -0.3], channelOf(audio.samples, 2, channel));
      expect(maxDifference(expected, channelOf(samples, 2, channel))).toBeLessThan(1e-6);
    }
    expect(filter.lastOut()).toBe(0);
  });

  it('gives FreeVerb stereo, and the others one side each', async () => {
    const expected = new stk.FreeVerb({ sampleRate }).tick(audio.samples.slice(), 0, 2);
    expect(await filtered([new stk.FreeVerb({ sampleRate })])).toEqual(expected);
    const reverb = new stk.NRev({ sampleRate });
    const right = channelOf(await filtered([reverb]), 2, 1);
    expect(right).toEqual(channelOf(audio.samples, 2, 1).map((sample) => reverb.tick(sample, 1)));
  });

  it('copies a LentPitShift whole', async () => {
    const shifter = new stk.LentPitShift(0.8, 128, { sampleRate });
    const left = channelOf(await filtered([shifter]), 2, 0);
    expect(left).toEqual(shifter.tick(channelOf(audio.samples, 2, 0)));
  });

  it.each([8000, 44_100, 96_000])('keeps the frequencies and the length with an object at %d Hz', async (rate) => {
    const filter = new stk.BiQuad({ sampleRate: rate });
    filter.setLowPass(1000);
    const samples = await filtered([filter], tones([1000], 24_001));
    expect(samples.length).toBe(24_001);
    expect(toneLevel(samples.subarray(4800, 14_400), 1000, sampleRate)).toBeCloseTo(0.25 * Math.SQRT1_2, 3);
  });

  it('is not disturbed by calls on the object, or by closing it', async () => {
    const long = sweep(400_000);
    const expected = await filtered([new stk.Delay(5, { sampleRate })], long);
    const line = new stk.Delay(5, { sampleRate });
    let calls = 0;
    const onProgress = () => (calls++ === 0 ? line.setMaximumDelay(100_000) : line.close());
    const wav = await encode(long, { format: 'wav', codec: 'pcm_f32le' });
    expect(maxDifference(expected, (await decode(wav, { filters: [line], onProgress })).samples)).toBe(0);
    expect(calls).toBeGreaterThan(1);
  });
});
