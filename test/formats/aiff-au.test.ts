import { readFileSync, writeFileSync } from 'node:fs';
import { parseBuffer } from 'music-metadata';
import { decode, encode, probe } from 'ossicle';
import { describe, expect, it } from 'vitest';
import { ffmpegDecode, ffmpegEncode, ffprobe } from '../support/ffmpeg.js';
import { corpusManifest, corpusPath, hasCorpus, temporaryFolder } from '../support/files.js';
import { channelOf } from '../support/signals.js';
import {
  expectChunkingIgnored,
  expectExactSeeks,
  expectSame,
  expectSurvivesDamage,
  METADATA,
  noisy,
} from './checks.js';

const path = temporaryFolder();
const saved = (bytes: Uint8Array) => {
  writeFileSync(path('ours'), bytes);
  return path('ours');
};
const audio = noisy(1001, 22_050, 1);

describe.each(['aiff', 'au'])('%s', (format) => {
  const forms = [
    's8',
    's16be',
    's24be',
    's32be',
    'f32be',
    'f64be',
    'mulaw',
    'alaw',
    ...(format === 'aiff' ? ['s16le'] : []),
  ];

  it.each(forms.map((form) => `pcm_${form}`))('holds %s, as ffmpeg reads it', async (codec) => {
    const file = await encode(audio, { format, codec });
    expect(await probe(file)).toMatchObject({ format, codec, sampleRate: 22_050, frames: 1001 });
    const { samples } = await decode(file, { strict: true });
    expectSame(samples, audio.samples, /s8|law/.test(codec) ? 0.01 : 0);
    expectSame(ffmpegDecode(saved(file)), samples);
  });

  it("reads ffmpeg's file and its tags, in any chunks and with any damage", async () => {
    const file = readFileSync(ffmpegEncode(audio, path(`theirs.${format}`), ['-metadata', 'title=Tïtle']));
    expectSame((await decode(file)).samples, audio.samples);
    expect((await probe(file)).tags.title).toBe('Tïtle');
    expect((await decode(file.subarray(0, -200))).warnings).toEqual([expect.stringMatching(/cut/)]);
    await expectChunkingIgnored(file, [1]);
    await expectSurvivesDamage(file, 90);
  });
});

it('keeps tags, pictures, chapters and the layout in AIFF', async () => {
  const file = await encode({ ...noisy(8000, 8000, 3), layout: 0xb }, { format: 'aiff', ...METADATA });
  expect(await probe(file)).toMatchObject({ layout: 0xb, ...METADATA });
  expect(ffprobe(saved(file)).streams[0].channel_layout).toBe('2.1');
  expect((await parseBuffer(file)).common.albumartist).toBe('Various');
});

it('keeps a line break in an AU tag from starting another tag', async () => {
  const file = await encode(audio, { format: 'au', tags: { title: 'one\nartist=two' } });
  expect((await probe(file)).tags).toEqual({ title: 'one artist=two' });
});

it('decodes IMA4 as ffmpeg does, and seeks in it exactly', async () => {
  const file = ffmpegEncode(noisy(32_000, 8000), path('ima4.aiff'), ['-c:a', 'adpcm_ima_qt']);
  expectSame((await decode(file)).samples, ffmpegDecode(file));
  await expectExactSeeks(file);
});

describe.skipIf(!hasCorpus)('the AIFF and AU corpus', () => {
  const rows = corpusManifest().filter(({ container }) => container === 'aiff' || container === 'au');

  it.each(rows)('$file', async ({ file, codec, frames, reference }) => {
    const input = corpusPath(file);
    expect(await probe(input)).toMatchObject({ codec, frames: Number(frames) });
    const { samples, channels, sampleRate } = await decode(input, { strict: true });
    await expectChunkingIgnored(readFileSync(input), [333]);
    if (reference === '-') return expectSame(samples, ffmpegDecode(input));
    const expected = JSON.parse(readFileSync(corpusPath(reference), 'utf8'));
    expect([sampleRate, channels]).toEqual([Math.round(expected.sampleRate), expected.channels]);
    const scale = codec.startsWith('pcm_f') ? 1 : 2 ** (8 * Math.ceil(expected.sampleSize / 8) - 1);
    for (let channel = 0; channel < channels; channel++) {
      const mono = channelOf(samples, channels, channel).map((sample) => sample * scale);
      const [start, end] = [expected.startSamples[channel], expected.endSamples[channel]];
      expectSame([...mono.subarray(0, start.length), ...mono.subarray(-end.length)], [...start, ...end], 1e-6);
    }
  });
});
