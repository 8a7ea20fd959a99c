import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { decode, encode, OssicleError } from 'ossicle';
import { describe, expect, it } from 'vitest';
import { readSeeds, writeSeeds } from '../fuzz/seeds.mjs';
import { projectRoot, temporaryFolder } from '../support/files.js';
import { lagOf, maxDifference, seededRandom, sweep } from '../support/signals.js';

const path = temporaryFolder();
mkdirSync(path('seeds'));
await writeSeeds(path('seeds'));
const seeds = readSeeds(path('seeds'));
const runs = (numRuns) => ({ seed: 20_261, numRuns });

async function* inPieces(bytes, sizes) {
  for (let [offset, index] = [0, 0]; offset < bytes.length; offset += sizes[index++ % sizes.length]) {
    yield bytes.subarray(offset, offset + sizes[index % sizes.length]);
  }
}

describe('a round trip', () => {
  it('through a lossless format gives back every bit', async () => {
    const shape = fc.record({
      format: fc.constantFrom('wav', 'flac', 'aiff', 'au', 'caf'),
      bitDepth: fc.constantFrom(8, 16, 24),
      channels: fc.integer({ min: 1, max: 8 }),
      sampleRate: fc.integer({ min: 1000, max: 192_000 }),
    });
    const property = fc.asyncProperty(shape, fc.nat(9000), fc.nat(), async (options, frames, seed) => {
      const [random, top] = [seededRandom(seed), 2 ** (options.bitDepth - 1)];
      const samples = Float32Array.from(
        { length: frames * options.channels },
        () => Math.floor(2 * top * random()) / top - 1,
      );
      const { sampleRate, channels } = options;
      const decoded = await decode(await encode({ samples, sampleRate, channels }, options));
      expect(decoded).toMatchObject({ sampleRate, channels, warnings: [], samples: { length: samples.length } });
      expect(maxDifference(samples, decoded.samples)).toBe(0);
    });
    await fc.assert(property, runs(80));
  });

  it('through a lossy format keeps the length and the alignment', async () => {
    const codings = fc.constantFrom(
      ...['opus', 'webm', 'm4a', 'mp3', 'lc3'].map((format) => ({ format })),
      ...['he', 'ld', 'eld'].map((profile) => ({ format: 'm4a', profile })),
      { format: 'ogg', codec: 'vorbis' },
      { format: 'mp4', codec: 'opus', fragmented: true },
    );
    const rates = fc.constantFrom(16_000, 22_050, 32_000, 44_100, 48_000);
    const property = fc.asyncProperty(codings, rates, fc.nat(12_000), async (options, sampleRate, frames) => {
      const audio = sweep(frames, sampleRate, 1);
      const { samples } = await decode(await encode(audio, options), { sampleRate });
      expect(samples.length).toBe(frames);
      if (frames > 2000) expect(lagOf(audio.samples, samples)).toBe(0);
    });
    await fc.assert(property, runs(100));
  });
});

describe.each(seeds)('$name', ({ bytes }) => {
  it('decodes the same in any chunking', async () => {
    const whole = await decode(bytes);
    expect(whole.samples.length).toBeGreaterThan(0);
    const property = fc.asyncProperty(fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1 }), async (sizes) => {
      const { samples } = await decode(inPieces(bytes, sizes));
      expect([samples.length, maxDifference(whole.samples, samples)]).toEqual([whole.samples.length, 0]);
    });
    await fc.assert(property, runs(3));
  });

  it('cut at any byte gives finite audio or an OssicleError', async () => {
    const property = fc.asyncProperty(fc.nat(bytes.length - 1), async (length) => {
      const result = await decode(bytes.subarray(0, length)).catch((error) => error);
      if (result instanceof Error) expect(result).toBeInstanceOf(OssicleError);
      else expect(result.samples.every(Number.isFinite)).toBe(true);
    });
    await fc.assert(property, runs(20));
  });
});

it('2,000 damaged inputs give a result or an OssicleError, under a cap on memory', () => {
  const args = [
    `--data=${3 * 2 ** 29}`,
    process.execPath,
    join(projectRoot, 'test/fuzz/child.mjs'),
    path(),
    '0',
    '2000',
    '1',
  ];
  const { status, stdout, stderr } = spawnSync('prlimit', args, { encoding: 'utf8' });
  expect({ status, stderr, lastTrial: stdout.trim().split('\n').at(-1) }).toEqual({
    status: 0,
    stderr: '',
    lastTrial: '1999',
  });
});
