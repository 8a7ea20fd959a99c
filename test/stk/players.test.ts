import { readdirSync, writeFileSync } from 'node:fs';
import { encode } from 'ossicle';
import { FileLoop, FileWvIn, MemoryLoop } from 'ossicle/stk';
import { describe, expect, it, vi } from 'vitest';
import { ffmpegDecode, ffmpegEncode } from '../support/ffmpeg.js';
import { corpusPath, hasCorpus, temporaryFolder } from '../support/files.js';
import { maxDifference, sweep } from '../support/signals.js';
import { peakOf } from './support.js';

const path = temporaryFolder();
const audio = sweep(1000, 44_100, 2);
const wav = () => encode(audio, { format: 'wav', codec: 'pcm_f32le' });
const ramp = () => new MemoryLoop(Float32Array.of(0, 1, 2, 3));
const take = (player, count: number) => [...player.tick(new Float64Array(count))];

/** Linear interpolation in the stereo sweep, taken as a loop. */
function sampleAt(position: number, channel: number) {
  const wrapped = ((position % 1000) + 1000) % 1000;
  const [frame, part] = [Math.floor(wrapped), wrapped % 1];
  return (1 - part) * audio.samples[2 * frame + channel] + part * audio.samples[2 * ((frame + 1) % 1000) + channel];
}

describe.each([
  ['in memory', {}],
  ['in chunks', { chunkThreshold: 100, chunkSize: 64 }],
  ['in one chunk', { chunkThreshold: 0 }],
])('a file %s', (_, chunking) => {
  it.each([1, 0.375, 77.5, -1, -2.25])('plays once at rate %d', async (rate) => {
    const player = await FileWvIn.open(await wav(), { normalize: false, ...chunking });
    player.setRate(rate);
    const frames = Math.floor(999 / Math.abs(rate)) + 1;
    const expected = Array.from({ length: 2 * frames }, (_, i) =>
      sampleAt((rate < 0 ? 999 : 0) + (i >> 1) * rate, i % 2),
    );
    expect(maxDifference(expected, player.tick(new Float64Array(2 * frames), 0, 2))).toBeLessThan(1e-9);
    expect([player.isFinished(), player.tick(), player.isFinished()]).toEqual([false, 0, true]);
  });

  it.each([0.625, -333.25, 5001])('loops at rate %d with a phase offset', async (rate) => {
    const loop = await FileLoop.open(await wav(), { normalize: false, ...chunking });
    loop.setRate(rate);
    loop.addPhaseOffset(0.75);
    const expected = Array.from({ length: 8000 }, (_, i) => sampleAt(750 + (i >> 1) * rate, i % 2));
    expect(maxDifference(expected, loop.tick(new Float64Array(8000), 0, 2))).toBeLessThan(1e-9);
  });

  it('is normalised unless told otherwise', async () => {
    const player = await FileWvIn.open(await wav(), chunking);
    expect(peakOf(player.tick(new Float64Array(2000), 0, 2))).toBeCloseTo(1, 9);
    player.normalize(0.1);
    player.reset();
    expect(peakOf(player.tick(new Float64Array(2000), 0, 2))).toBeCloseTo(0.1, 9);
  });
});

describe('opening', () => {
  it.each(['wav', 'aiff', 'au', 'flac'])('reads %s', async (extension) => {
    const file = ffmpegEncode(audio, path(`sweep.${extension}`));
    const player = await FileWvIn.open(file, { normalize: false });
    expect([player.getSize(), player.getFileRate(), player.channelsOut()]).toEqual([1000, 44_100, 2]);
    expect(player.tick(new Float32Array(2000), 0, 2)).toEqual(ffmpegDecode(file));
  });

  it.skipIf(!hasCorpus)('reads MAT', async () => {
    // SciPy's test array holds nine steps of π/4.
    const player = await FileWvIn.open(corpusPath('everyday/testdouble_7.4_GLNX86.mat'));
    player.setRate(1);
    expect(
      maxDifference(
        [0, 1, 2, 3, 4, 5, 6, 7, 8].map((step) => step / 8),
        take(player, 9),
      ),
    ).toBeLessThan(1e-6);
  });

  it("reads STK's raw files at their own pitch", async () => {
    writeFileSync(path('a.raw'), Uint8Array.of(0, 0, 0x40, 0, 0xc0, 0));
    expect(take(await FileWvIn.open(path('a.raw'), { raw: true }), 5)).toEqual([0, 0.5, 1, 0, -1]);
  });

  it('keeps the old audio when a file is bad', async () => {
    const player = await FileWvIn.open(await wav());
    await expect(player.openFile(Buffer.from('RIFF....WAVEnonsense'))).rejects.toMatchObject({ code: 'MALFORMED' });
    expect(player.getSize()).toBe(1000);
    player.closeFile();
    expect([player.isOpen(), player.tick()]).toEqual([false, 0]);
  });

  it('leaves no temporary file', async () => {
    const [bytes, before] = [await wav(), readdirSync(path())];
    vi.stubEnv('TMPDIR', path());
    await FileLoop.open(bytes, { chunkThreshold: 0 }).finally(() => vi.unstubAllEnvs());
    expect(readdirSync(path())).toEqual(before);
  });

  it('says how to open a file', () => {
    expect(() => new FileWvIn('a.wav')).toThrow('await FileWvIn.open(file)');
  });
});

describe('MemoryLoop', () => {
  it('interpolates across the seam at a frequency', () => {
    const loop = ramp();
    loop.setFrequency(44_100 / 8);
    expect(take(loop, 9)).toEqual([0, 0.5, 1, 1.5, 2, 2.5, 3, 1.5, 0]);
    loop.setInterpolate(false);
    expect(take(loop, 3)).toEqual([0, 1, 1]);
  });

  it('adds time and phase, and replaces its offset', () => {
    const loop = ramp();
    loop.addTime(-1);
    loop.addPhase(0.5);
    expect(take(loop, 4)).toEqual([1, 2, 3, 0]);
    loop.addPhaseOffset(0.5);
    loop.addPhaseOffset(0.25);
    expect(take(loop, 2)).toEqual([2, 3]);
  });
});
