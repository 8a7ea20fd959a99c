import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compare } from 'ossicle/conformance';
import { beforeAll, describe, expect, test } from 'vitest';
import { ffmpegDecode, ffmpegEncode, runTool } from '../support/ffmpeg.js';
import { projectRoot, temporaryFolder } from '../support/files.js';
import { seededRandom, synthesize, tones } from '../support/signals.js';
import { music } from './fixtures.js';

const scratch = temporaryFolder();
const reference = music(48_000);
const changed = (audio, change) => ({ ...audio, samples: Float64Array.from(audio.samples, change) });
const delayed = ({ samples, sampleRate, channels }, lag: number) =>
  synthesize(
    samples.length / channels + lag,
    sampleRate,
    channels,
    (frame, channel) => samples[(frame - lag) * channels + channel] ?? 0,
  );
const withError = (level: number) => changed(reference, (sample, index) => sample + (index & 2 ? level : -level));
const withSpike = (level: number) => changed(reference, (sample, index) => sample + (index === 1001 ? level : 0));

describe('the measures', () => {
  test('equal signals have no error', () => {
    expect(compare(reference, reference)).toMatchObject({
      ok: true,
      lagFrames: 0,
      comparedFrames: 48_000,
      snrDb: Infinity,
      peakError: 0,
      loudnessDifferenceLu: 0,
    });
  });

  test('a gain of 0.9 is an SNR of 20 dB and 0.92 LU less', () => {
    const sine = tones([1000], 48_000, 48_000, 0.5);
    const result = compare(
      sine,
      changed(sine, (sample) => 0.9 * sample),
    );
    expect(result.snrDb).toBeCloseTo(20, 6);
    expect(result.peakError).toBeCloseTo(0.05, 6);
    expect(result.rmsError).toBeCloseTo(0.05 / Math.SQRT2, 6);
    expect(result.loudnessDifferenceLu).toBeCloseTo(20 * Math.log10(0.9), 6);
  });

  test.each([1, -1, 312, -1105, 20_000])('a lag of %i frames is found and taken out', (lag) => {
    expect(compare(reference, delayed(reference, lag))).toMatchObject({ lagFrames: lag, snrDb: Infinity });
  });

  test('the lag is found in a steady tone, in opposite phase, after silence, and in a few frames', () => {
    const opposed = changed(reference, (_, index) => reference.samples[index & ~1] * (index & 1 ? -1 : 1));
    for (const audio of [tones([1000], 96_000), opposed, delayed(reference, 100_000), music(200)]) {
      expect(compare(audio, audio).lagFrames).toBe(0);
      expect(compare(audio, delayed(audio, 100)).lagFrames).toBe(100);
    }
  });

  test.each([
    [48_000, 2],
    [44_100, 6],
    [16_000, 1],
  ])('the loudness difference at %i Hz in %i channels is that of ffmpeg', (sampleRate, channels) => {
    const frames = 3 * sampleRate;
    const first = tones([60, 300, 500, 40, 900, 1200].slice(0, channels), frames, sampleRate, 0.3);
    // Higher tones, which the weighting raises, and a quiet third, which the gate leaves out.
    const high = tones([3000, 2000, 100, 50, 5000, 4000].slice(0, channels), frames, sampleRate, 0.1);
    const second = {
      ...high,
      samples: high.samples.map((sample, index) => (index < sampleRate * channels ? sample / 50 : sample)),
    };
    const [before, after] = [first, second].map(({ samples }) => {
      const args = `-f f32le -ar ${sampleRate} -ac ${channels} -i - -af ebur128=metadata=1,ametadata=print:key=lavfi.r128.I:file=- -f null -`;
      const report = String(runTool('ffmpeg', args.split(' '), new Uint8Array(samples.buffer)));
      return Number(report.trim().split('=').at(-1));
    });
    expect(compare(first, second, { lagFrames: 0 }).loudnessDifferenceLu).toBeCloseTo(after - before, 1);
  });

  test('integers and bare samples are taken', () => {
    const floats = Float32Array.of(0.5, -0.25, 0.125, -1);
    for (const integers of [Int16Array.from(floats, (x) => x * 2 ** 15), Int32Array.from(floats, (x) => x * 2 ** 31)]) {
      expect(compare(floats, integers, { channels: 2 })).toMatchObject({ comparedFrames: 2, peakError: 0 });
    }
  });
});

describe('the verdict', () => {
  test('fails another recording, silence, a short output, no output and NaN', () => {
    const short = { ...reference, samples: reference.samples.subarray(2) };
    const none = { ...reference, samples: new Float32Array(0) };
    for (const actual of [music(48_000, 48_000, 2, 7), changed(reference, () => 0), short, none, withSpike(NaN)]) {
      expect(compare(reference, actual).ok).toBe(false);
      expect(compare(reference, actual, { criteria: 'mpeg-limited' }).ok).toBe(false);
    }
    expect(compare(reference, short, { maxMissingFrames: 1 }).ok).toBe(true);
  });

  test('holds the SNR against minSnrDb', () => {
    const quieter = changed(reference, (sample) => 0.9 * sample);
    expect([19.9, 20.1].map((minSnrDb) => compare(reference, quieter, { minSnrDb }).ok)).toEqual([true, false]);
  });

  test.each([
    [{ criteria: 'mpeg-full' }, 8.8097e-6, 6.1035e-5],
    [{ criteria: 'mpeg-limited' }, 1.4095e-4, undefined],
    [{ criteria: 'aac' }, 8.8097e-6, 6.1035e-5],
    [{ criteria: 'aac', bits: 15 }, 1.7619e-5, 1.2207e-4],
    [{ criteria: 'lc3' }, 10 ** (-89.06 / 20), 0.00148],
  ])('%o turns at its RMS and peak limits', (options, rms, peak) => {
    const passes = (actual) => compare(reference, actual, { ...options, lagFrames: 0 }).ok;
    expect([passes(withError(0.999 * rms)), passes(withError(1.001 * rms))]).toEqual([true, false]);
    if (peak) expect([passes(withSpike(0.999 * peak)), passes(withSpike(1.001 * peak))]).toEqual([true, false]);
    else expect(passes(withSpike(0.01))).toBe(true);
  });

  test('a criterion does not forgive a lag unless it is told of it', () => {
    const late = delayed(reference, 529);
    expect(compare(reference, late, { criteria: 'mpeg-full' })).toMatchObject({ ok: false, lagFrames: 529 });
    expect(compare(reference, late, { criteria: 'mpeg-full', lagFrames: 529 }).ok).toBe(true);
  });

  test.each([
    [music(10, 44_100), {}, /Decode both to one format/],
    [Buffer.alloc(4), {}, /must be decoded audio/],
    [{ ...reference, channels: 7 }, {}, /not whole frames/],
    [reference, { criteria: 'mp3' }, /one or more of opus, mpeg-full/],
    [reference, { criterion: 'opus' }, /criterion is not an option/],
    [music(10, 44_100), { criteria: 'opus' }, /a rate of Opus/],
  ])('bad arguments are named (%#)', (actual, options, message) => {
    expect(() => compare(reference, actual, options)).toThrow(
      expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringMatching(message) }),
    );
  });

  test.each([Int16Array, Int32Array])('a transferred %o counts as empty', (IntegerArray) => {
    const samples = new IntegerArray(100);
    structuredClone(samples.buffer, { transfer: [samples.buffer] });
    expect(compare(reference.samples, samples)).toEqual(compare(reference.samples, new Float32Array()));
  });
});

const peerSource = join(projectRoot, '.cmake-tree/sources/opus/src/opus_compare.c');

describe.skipIf(!existsSync(peerSource))("the Opus quality metric against libopus's opus_compare", () => {
  const to16Bits = (audio) => ({ ...audio, samples: Int16Array.from(audio.samples, (x) => Math.round(32768 * x)) });
  const source = music(24_000);
  const noisy = (audio, level: number) => {
    const random = seededRandom(3);
    return changed(audio, (sample) => sample + level * (random() - 0.5));
  };
  const converted = (sampleRate: number, channels: number) => {
    const downmix = channels === 1 ? ['-af', 'pan=mono|c0=0.5*c0+0.5*c1'] : [];
    return {
      samples: ffmpegDecode(scratch('source.wav'), [], [...downmix, '-ar', `${sampleRate}`]),
      sampleRate,
      channels,
    };
  };
  const coded = () => ({ ...source, samples: ffmpegDecode(ffmpegEncode(source, scratch('coded.opus'))) });

  beforeAll(() => {
    runTool('cc', ['-O2', '-o', scratch('opus_compare'), peerSource, '-lm']);
    ffmpegEncode(source, scratch('source.wav'), ['-c:a', 'pcm_f32le']);
  });

  /** A failing pair gets only its error printed, from which the quality follows. */
  function peerQuality(wanted, got) {
    writeFileSync(scratch('reference.sw'), wanted.samples);
    writeFileSync(scratch('actual.sw'), got.samples);
    const args = [
      ...(got.channels === 2 ? ['-s'] : []),
      '-r',
      `${got.sampleRate}`,
      scratch('reference.sw'),
      scratch('actual.sw'),
    ];
    const { status, stderr } = spawnSync(scratch('opus_compare'), args, { encoding: 'utf8' });
    const error = Number(/weighted error is ([\d.]+)/.exec(stderr)[1]);
    return { ok: status === 0, quality: 100 * (1 - (0.5 * Math.log(1 + error)) / Math.log(1.13)) };
  }

  test.each([
    ['equal signals', true, () => source],
    ['faint noise', true, () => noisy(source, 0.0003)],
    ['more noise', true, () => noisy(source, 0.003)],
    ['loud noise', false, () => noisy(source, 0.05)],
    ['half the gain', false, () => changed(source, (sample) => sample / 2)],
    ['a dropout', false, () => changed(source, (sample, index) => (index > 9000 && index < 9500 ? 0 : sample))],
    ['swapped channels', false, () => changed(source, (_, index) => source.samples[index ^ 1])],
    ['a lossy encoding', false, coded],
    ['mono', true, () => noisy(converted(48_000, 1), 0.001)],
    ['stereo at 24 kHz', false, () => noisy(converted(24_000, 2), 0.02)],
    ['mono at 16 kHz', false, () => noisy(converted(16_000, 1), 0.02)],
    ['stereo at 12 kHz', false, () => noisy(converted(12_000, 2), 0.02)],
    ['mono at 8 kHz', true, () => converted(8000, 1)],
  ])('%s (passes: %s)', (_, passes, make) => {
    const [wanted, got] = [to16Bits(source), to16Bits(make())];
    const peer = peerQuality(wanted, got);
    const { ok, verdicts } = compare(wanted, got, { criteria: 'opus' });
    expect([ok, peer.ok]).toEqual([passes, passes]);
    expect(Math.abs(verdicts[0].value - peer.quality)).toBeLessThan(0.01);
  });

  test('an output of another length fails', () => {
    expect(compare(source, music(24_001), { criteria: 'opus' }).ok).toBe(false);
  });
});
