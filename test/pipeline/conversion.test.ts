import { decode, encode, probe, transcode, transcodeToBuffer } from 'ossicle';
import { describe, expect, it } from 'vitest';
import { channelOf, maxDifference, seededRandom, snr, synthesize, toneLevel, tones } from '../support/signals.js';

const FLOAT_WAV = { format: 'wav', codec: 'pcm_f32le' };
const through = async (audio, options) => decode(await encode(audio, FLOAT_WAV), options);
const integers = (bytes, IntegerArray) => [...new IntegerArray(new Uint8Array(bytes).buffer)];

describe('resampling', () => {
  it.each([
    [48_000, 16_000],
    [44_100, 48_000],
    [8000, 44_100],
    [96_000, 11_025],
  ])('from %i to %i Hz keeps the length and the phase', async (from, to) => {
    const { samples } = await through(tones([1000], from + 1, from), { sampleRate: to });
    expect(samples.length).toBe(Math.round(((from + 1) * to) / from));
    const middle = (signal) => signal.subarray(2000, to - 2000);
    expect(snr(middle(tones([1000], to, to).samples), middle(samples))).toBeGreaterThan(100);
  });

  it('removes what the new rate cannot hold', async () => {
    const { samples } = await through(tones([9000], 48_000), { sampleRate: 16_000 });
    expect(toneLevel(samples.subarray(2000, 14_000), 7000, 16_000)).toBeLessThan(1e-6);
  });

  it.each([
    ['opus', 44_100, 48_000],
    ['lc3', 22_050, 24_000],
    ['lc3', 96_000, 48_000],
    ['m4a', 192_000, 96_000],
  ])('happens unasked for %s at %i Hz', async (format, sampleRate, nearest) => {
    const file = await encode(tones([440], 10_001, sampleRate), { format });
    expect((await probe(file)).sampleRate).toBe(nearest);
    const { samples } = await decode(file, { sampleRate });
    // Going down and up again rounds the length to a frame of the lower rate.
    expect(samples.length).toBe(nearest > sampleRate ? 10_001 : 10_002);
  });
});

describe('mixing', () => {
  const SURROUND = [300, 500, 700, 100, 1100, 1300];
  const gains = ({ samples, channels }, channel, frequencies) =>
    frequencies.map((frequency) => toneLevel(channelOf(samples, channels, channel), frequency, 48_000) / 0.25);
  const near = (values) => values.map((value) => expect.closeTo(value, 4));

  it('averages stereo to mono, and copies mono to stereo', async () => {
    expect(gains(await through(tones([300, 500], 4800), { channels: 1 }), 0, [300, 500])).toEqual(near([0.5, 0.5]));
    const mono = tones([300], 4800);
    const { samples } = await through(mono, { channels: 2 });
    for (const channel of [0, 1]) expect(maxDifference(mono.samples, channelOf(samples, 2, channel))).toBe(0);
  });

  it('folds 5.1 to stereo with centre and surrounds at -3 dB, no LFE, and no way to clip', async () => {
    const stereo = await through(tones(SURROUND, 4800), { channels: 2 });
    const [front, other] = [1, Math.SQRT1_2].map((gain) => gain / (1 + Math.SQRT2));
    expect(gains(stereo, 0, SURROUND)).toEqual(near([front, 0, other, 0, other, 0]));
    expect(gains(stereo, 1, SURROUND)).toEqual(near([0, front, other, 0, 0, other]));
  });

  it('puts stereo in the front pair of 5.1', async () => {
    const surround = await through(tones([300, 500], 4800), { channels: 6 });
    const found = [0, 1, 2, 3, 4, 5].flatMap((channel) => gains(surround, channel, [300, 500]));
    expect(found).toEqual(near([1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0]));
  });

  it('follows the layout, not the channel count', async () => {
    const twoPointOne = { ...tones([300, 500, 100], 4800), layout: 0b1011 };
    expect(gains(await through(twoPointOne, { channels: 2 }), 0, [300, 500, 100])).toEqual(near([1, 0, 0]));
  });
});

describe('conversion to integers', () => {
  const edges = {
    samples: Float32Array.of(1, -1, 7, -7, Infinity, -Infinity, Number.NaN, 0.5),
    sampleRate: 8000,
    channels: 1,
  };

  it.each([
    ['s8', Int8Array, 2 ** 7],
    ['s16le', Int16Array, 2 ** 15],
    ['s32le', Int32Array, 2 ** 31],
  ])('saturates in %s', async (format, IntegerArray, top) => {
    expect(integers(await encode(edges, { format }), IntegerArray)).toEqual([
      top - 1,
      -top,
      top - 1,
      -top,
      top - 1,
      -top,
      0,
      top / 2,
    ]);
  });

  it('gives what a scalar loop gives, at lengths around the vector width', async () => {
    const random = seededRandom(5);
    const toEven = (value) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value));
    for (const frames of [1, 7, 8, 9, 31, 32, 33, 1001]) {
      const audio = synthesize(frames, 8000, 1, () => Math.round((random() - 0.5) * 2 ** 18.2) / 2 ** 17);
      const expected = [...audio.samples].map(
        (sample) => Math.max(-32_768, Math.min(32_767, toEven(sample * 32_768))) + 0,
      );
      expect(integers(await encode(audio, { format: 's16le' }), Int16Array)).toEqual(expected);
    }
  });

  it('keeps 24- and 32-bit audio exact from file to file', async () => {
    const random = seededRandom(9);
    for (const bitDepth of [24, 32]) {
      const samples = Int32Array.from({ length: 2000 }, () => (random() * 2 ** 32) << (32 - bitDepth));
      const first = await encode({ samples, sampleRate: 96_000, channels: 2 }, { format: 'wav', bitDepth });
      const second = await transcodeToBuffer(first, { format: 'wav' });
      expect((await probe(second)).bitDepth).toBe(bitDepth);
      expect(integers(await transcodeToBuffer(second, { format: 's32le' }), Int32Array)).toEqual([...samples]);
    }
  });

  it.each(['opus', 'm4a', 'lc3', 'mp3', 'flac'])('keeps NaN and infinity out of %s', async (format) => {
    const wild = synthesize(9600, 48_000, 2, (frame) => edges.samples[frame % 8] * 1e30);
    const { samples } = await decode(await encode(wild, { format }));
    expect(samples.length).toBe(2 * 9600);
    expect(samples.every(Number.isFinite)).toBe(true);
  });
});

it.each([8000, 44_100, 192_000])(
  'stereo resampled to %i Hz has the samples of each channel on its own',
  async (rate) => {
    const resampled = async (audio) => (await through(audio, { sampleRate: rate })).samples;
    const stereo = await resampled(tones([440, 3000], 50_001));
    for (const [channel, frequency] of [440, 3000].entries())
      expect(maxDifference(await resampled(tones([frequency], 50_001)), channelOf(stereo, 2, channel))).toBe(0);
  },
);

// MPEG-1 Layer III runs from 32 to 320 kbit/s, and an AAC packet holds at most 6,144 bits a channel.
it.each([
  [{ format: 'mp3', bitrate: 8000 }, 32_000],
  [{ format: 'mp3', bitrate: 500_000 }, 320_000],
  [{ format: 'mp3', bitrate: 500_000, mp3: { bitrateMode: 'abr' } }, 320_000],
  [{ format: 'adts', bitrate: 3_000_000 }, (2 * 6144 * 48_000) / 1024],
  [{ format: 'mp3', bitrate: 130_000 }, undefined],
  [{ format: 'adts', bitrate: 130_000 }, undefined],
])('%j warns only of a bitrate that is far from the one asked for', async (options, used) => {
  const wav = await encode(tones([440, 3000], 4800), FLOAT_WAV);
  const { warnings } = await transcode(wav, '/dev/null', options);
  expect(warnings).toEqual(used ? [expect.stringContaining(`the bitrate is ${used}.`)] : []);
});
