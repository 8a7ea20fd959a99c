import { readFileSync } from 'node:fs';
import { decode, encode, probe } from 'ossicle';
import { describe, expect, it } from 'vitest';
import { corpusPath, hasCorpus, inChunks } from '../support/files.js';
import { channelOf, impulses, loudestTones, maxDifference, peakIndex, snr, sweep, tones } from '../support/signals.js';

const MODES = [
  [48_000, { packetDuration: 10 }],
  [16_000, { packetDuration: 7.5 }],
  [8000, { packetDuration: 5 }],
  [32_000, { packetDuration: 2.5 }],
  [96_000, { packetDuration: 10, highResolution: true }],
];

describe.each(MODES)('a .lc3 file at %i Hz with %o', (sampleRate, lc3) => {
  const packet = (sampleRate * lc3.packetDuration) / 1000;

  it.each([0, 1, packet - 1, packet, packet + 1, 100_001])(
    'gives back %i frames, with each impulse in place',
    async (frames) => {
      const file = await encode(impulses(frames, sampleRate), { format: 'lc3', lc3 });
      const { samples, warnings } = await decode(file);
      expect([samples.length / 2, (await probe(file)).frames, warnings]).toEqual([frames, frames, []]);
      if (frames === 0) return;
      const left = channelOf(samples, 2, 0);
      const half = Math.floor(frames / 2);
      expect([peakIndex(left, 0, half), peakIndex(left, half)]).toEqual([0, frames - 1]);
      expect(Math.min(left[0], left[frames - 1])).toBeGreaterThan(0.3);
    },
  );
});

describe('a .lc3 file', async () => {
  const audio = sweep(48_000);
  const file = await encode(audio, { format: 'lc3' });
  const whole = await decode(file);

  it('keeps the order of 5.1', async () => {
    const frequencies = [300, 500, 700, 100, 1100, 1300];
    expect(loudestTones(await decode(await encode(tones(frequencies, 9600), { format: 'lc3' })), frequencies)).toEqual(
      frequencies,
    );
  });

  it('sounds like its source, in any chunking', async () => {
    expect(snr(audio.samples, whole.samples)).toBeGreaterThan(30);
    expect(maxDifference(whole.samples, (await decode(inChunks(file, 1))).samples)).toBe(0);
  });

  it('is read past a header that is longer than the fields that we know', async () => {
    const longer = Buffer.concat([file.subarray(0, 18), Buffer.from([0, 0, 9, 9, 9, 9]), file.subarray(18)]);
    longer.writeUInt16LE(24, 2);
    expect(maxDifference(whole.samples, (await decode(longer)).samples)).toBe(0);
  });

  it('gives the packets that are there when it is cut, with a warning', async () => {
    const { samples, warnings } = await decode(file.subarray(0, 18 + 50 * 242 + 7));
    expect([samples.length / 2, warnings]).toEqual([50 * 480 - 120, [expect.stringContaining('cut')]]);
  });

  it('conceals a damaged packet and keeps its length', async () => {
    const damaged = Buffer.from(file).fill(0xff, 18 + 10 * 242 + 2, 18 + 11 * 242);
    const { samples, warnings } = await decode(damaged);
    expect([samples.length, warnings]).toEqual([audio.samples.length, [expect.stringContaining('damaged')]]);
    await expect(decode(damaged, { strict: true })).rejects.toMatchObject({ code: 'MALFORMED' });
  });
});

describe.skipIf(!hasCorpus).each([10, 7.5])("the specification's example with %d ms packets", (packetDuration) => {
  const read = (extension) => readFileSync(corpusPath(`lc3/appendix-c-${packetDuration}ms.${extension}`));

  it('is what we encode', async () => {
    const samples = new Int16Array(new Uint8Array(read('in.pcm')).buffer);
    const file = await encode(
      { samples, sampleRate: 16_000, channels: 1 },
      { format: 'lc3', bitrate: 32_000, lc3: { packetDuration } },
    );
    const expected = read('lc3');
    expect(file.subarray(0, 14)).toEqual(expected.subarray(0, 14));
    expect(file.subarray(18, expected.length)).toEqual(expected.subarray(18));
  });

  it('decodes to its reference, less the delay', async () => {
    const reference = new Float32Array(new Uint8Array(read('out.f32')).buffer).subarray(
      packetDuration === 10 ? 40 : 64,
    );
    const { samples } = await decode(read('lc3'));
    expect(
      maxDifference(
        reference,
        samples.map((sample) => sample * 32_768),
      ),
    ).toBeLessThanOrEqual(1);
  });
});
