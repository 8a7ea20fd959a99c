import fc from 'fast-check';
import { check } from 'ossicle/conformance';
import { describe, expect, test } from 'vitest';
import { be32, find, join, put, zeros } from './faults/edit.js';
import { frame, streamOf } from './faults/flac.js';
import { FIXTURE_NAMES, fixtures } from './fixtures.js';

const files = fixtures();

async function expectSoundResult(bytes: Uint8Array) {
  const result = await check(bytes);
  const strays = result.findings.filter(
    ({ offset, message }) =>
      !Number.isInteger(offset) || offset < 0 || offset > bytes.length || /undefined|NaN/.test(message),
  );
  expect(strays).toEqual([]);
  return result;
}

/** Headers lie at the start and indexes at the end, so most edits go there. */
const place = fc.oneof(fc.nat(120), fc.nat(1000), fc.integer({ min: -1000, max: -1 }), fc.nat(300_000));
const content = fc.oneof(
  fc.constantFrom([0, 0, 0, 0], [255, 255, 255, 255], [127, 255], [1]),
  fc.array(fc.nat(255), { maxLength: 4 }),
);
const damage = fc.record({
  edits: fc.array(fc.tuple(place, content), { maxLength: 6 }),
  end: fc.option(place, { freq: 2 }),
});

test.each(FIXTURE_NAMES)('damage to %s gives findings, never an exception', async (name) => {
  const good = files.bytes(name).subarray(0, name.includes('flac') ? 30_000 : undefined);
  const at = (position: number) => ((position % good.length) + good.length) % good.length;
  const property = fc.asyncProperty(damage, async ({ edits, end }) => {
    const bytes = Buffer.from(good);
    for (const [position, values] of edits) Buffer.from(values).copy(bytes, at(position));
    await expectSoundResult(end === null ? bytes : bytes.subarray(0, at(end)));
  });
  await fc.assert(property, { seed: 6, numRuns: Number(process.env.OSSICLE_CHECK_RUNS ?? 60) });
});

test.each(FIXTURE_NAMES)('%s cut short is an error', async (name) => {
  const bytes = files.bytes(name);
  for (const length of [3, 30, Math.floor(0.61 * bytes.length) | 1, bytes.length - 131]) {
    expect((await expectSoundResult(bytes.subarray(0, length))).ok, `at ${length} bytes`).toBe(false);
  }
});

test('findings are capped for each rule, and the rest are counted', async () => {
  const bytes = files.bytes('plain.mp3');
  const frames = bytes.length / 384;
  for (let index = 0; index < frames; index++) bytes[384 * index + 3] |= 2;
  const { findings, omitted } = await check(bytes);
  expect(findings).toHaveLength(20);
  expect(omitted).toEqual({ 'mpeg.header': frames - 20 });
});

// Each of these would take minutes or hours if its work were not bound by its size.
describe('input that claims far more than it holds', () => {
  const repeated = (head, unit) => join(head, Buffer.alloc(1 << 20, join(unit)));

  test.each([
    ['Ogg', repeated('', join('OggS', zeros(22), [255], Buffer.alloc(13, 255)))],
    ['FLAC', repeated(streamOf([], 65_535), frame(0, [[8, 2]], { blockSize: 65_535 }))],
    ['free-format MP3', repeated('', [0xff, 0xfb, 0, 0, 0])],
    ['ADTS', repeated('', [0xff, 0xf1, 0x4c, 0x80, 1, 0x1f, 0xfc, 0xc0, 0])],
    ['MP4', repeated('', join(be32(1 << 20), 'moov'))],
    [
      'Matroska',
      repeated([0x1a, 0x45, 0xdf, 0xa3, 0x80], [0x18, 0x53, 0x80, 0x67, 0xff, 0x1f, 0x43, 0xb6, 0x75, 0xff]),
    ],
  ])('a megabyte of %s headers', async (_, bytes) => {
    expect((await expectSoundResult(bytes)).ok).toBe(false);
  });

  test('millions of empty elements end the check before they fill the heap', async () => {
    const bytes = join(
      [0x1a, 0x45, 0xdf, 0xa3, 0x80, 0x18, 0x53, 0x80, 0x67, 0xff],
      Buffer.alloc(40e6, join([0xec, 0x80])),
    );
    expect((await check(bytes)).findings.at(-1)).toMatchObject({ rule: 'file.unchecked', offset: 10 + 2 * 2 ** 21 });
  });

  test('a fragment of four billion empty samples', async () => {
    const bytes = files.bytes('fragments.mp4');
    put(bytes, find(bytes, 'tfhd'), 16, be32(0));
    const offset = put(bytes, find(bytes, 'trun') - 4, 9, join([0, 0, 1], be32(-1)));
    expect((await check(bytes)).findings).toContainEqual(expect.objectContaining({ rule: 'file.unchecked', offset }));
  });

  test('FLAC that expands without measure keeps its syntax checked', async () => {
    const silence = Array.from({ length: 500 }, (_, index) => frame(index % 128, undefined, { blockSize: 65_535 }));
    const { findings } = await check(join(streamOf(silence, 65_535), 'some junk'));
    expect(findings.map(({ rule }) => rule)).toEqual(expect.arrayContaining(['file.unchecked', 'flac.sync']));
  });
});
