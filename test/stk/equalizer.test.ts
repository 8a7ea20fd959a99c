import { Writable } from 'node:stream';
import { decode, Equalizer3Bands, encode } from 'ossicle';
import { AudioPlayer } from 'ossicle/player';
import * as stk from 'ossicle/stk';
import { describe, expect, it } from 'vitest';
import { channelOf, synthesize, toneLevel, tones } from '../support/signals.js';

const RATE = 48_000;
const wavOf = (audio) => encode(audio, { format: 'wav', codec: 'pcm_f32le' });
const through = async (equalizer, audio) => (await decode(await wavOf(audio), { filters: [equalizer] })).samples;

/** The gain at each frequency, from the impulse response. */
async function response(equalizer, frequencies: number[], sampleRate = RATE) {
  const samples = await through(
    equalizer,
    synthesize(4096, sampleRate, 1, (frame) => Number(frame === 0)),
  );
  return frequencies.map((frequency) => (toneLevel(samples, frequency, sampleRate) * samples.length) / 2);
}

/** A fourth-order Linkwitz-Riley low-pass, after the bilinear transform. Its high-pass is 1 minus this. */
const lowPass = (frequency, split) =>
  1 / (1 + (Math.tan((Math.PI * frequency) / RATE) / Math.tan((Math.PI * split) / RATE)) ** 4);
const FREQUENCIES = [20, 220, 880, 2000, 5000, 10_000, 20_000];

describe('Equalizer3Bands', () => {
  it('is the same class in ossicle/stk', () => expect(stk.Equalizer3Bands).toBe(Equalizer3Bands));

  it.each([48_000, 8000])('is flat at unity, at %d Hz', async (rate) => {
    const frequencies = FREQUENCIES.filter((frequency) => frequency < rate / 2);
    for (const gain of await response(new Equalizer3Bands(), frequencies, rate)) expect(gain).toBeCloseTo(1, 5);
  });

  it.each([
    [{ low: 2, mid: 0, high: 0 }, 880, 5000],
    [{ low: 0, mid: 1, high: 0 }, 880, 5000],
    [{ low: 0.5, mid: 2, high: 4, lowFrequency: 200, highFrequency: 2000 }, 200, 2000],
  ])('splits with four poles: %j', async (options, lowSplit, highSplit) => {
    const gains = await response(new Equalizer3Bands(options), FREQUENCIES);
    for (const [index, frequency] of FREQUENCIES.entries()) {
      const [low, mid] = [lowPass(frequency, lowSplit), lowPass(frequency, highSplit)];
      const expected = options.low * low + (1 - low) * (options.mid * mid + options.high * (1 - mid));
      expect(gains[index]).toBeCloseTo(expected, 4);
    }
  });

  it('has gains for each channel', async () => {
    const equalizer = new Equalizer3Bands();
    equalizer.setGains({ low: 2 }, 1);
    equalizer.setGains({ high: 0 });
    expect(equalizer.getGains(1)).toEqual({ low: 2, mid: 1, high: 0 });
    const samples = await through(equalizer, tones([100, 100], 9600));
    const levels = [0, 1].map((channel) => toneLevel(channelOf(samples, 2, channel).subarray(4800), 100, RATE));
    expect(levels.map((level) => level.toFixed(3))).toEqual(['0.250', '0.500']);
  });

  it('glides to gains that change while it runs', async () => {
    const equalizer = new Equalizer3Bands();
    const chunks = [];
    const output = new Writable({
      write(chunk, _, done) {
        if (chunks.push(chunk) === 6) equalizer.setGains({ low: 0.5 });
        done();
      },
    });
    const source = [await wavOf(synthesize(5 * RATE, RATE, 1, () => 0.5))];
    const settings = { format: 'f32le', channels: 1, realtime: false, closeAtEnd: true };
    const player = new AudioPlayer({ source, output, filters: [equalizer], ...settings });
    player.play();
    await player.finished;
    const samples = new Float32Array(new Uint8Array(Buffer.concat(chunks)).buffer).subarray(4800);
    expect([samples[0], samples.at(-1)].map((sample) => sample.toFixed(4))).toEqual(['0.5000', '0.2500']);
    expect(samples.every((sample, i) => i === 0 || Math.abs(sample - samples[i - 1]) < 0.001)).toBe(true);
  });

  it('decays to zero with no denormal on the way, and recovers from NaN', async () => {
    const samples = await through(
      new Equalizer3Bands(),
      synthesize(RATE, RATE, 1, (frame) => [1, Number.NaN][frame] ?? 0),
    );
    expect(samples.at(-1)).toBeCloseTo(0, 30);
    if (process.arch === 'x64')
      expect(samples.filter((sample) => sample !== 0 && Math.abs(sample) < 2 ** -126)).toHaveLength(0);
  });

  it('refuses bad settings', () => {
    expect(() => new Equalizer3Bands({ lowFrequency: 6000 })).toThrow('below highFrequency');
    expect(() => new Equalizer3Bands().setGains({ low: -1 })).toThrow('low must be a number from 0 to 1000');
  });
});
