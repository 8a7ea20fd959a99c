import { readFileSync, writeFileSync } from 'node:fs';
import { decode, encode, probe, transcodeToBuffer } from 'ossicle';
import { describe, expect, it } from 'vitest';
import * as check from '../support/containers.js';
import { ffmpegDecode, ffmpegEncode, ffprobe } from '../support/ffmpeg.js';
import { hasCorpus, temporaryFolder } from '../support/files.js';
import { loudestTones, seededRandom, sweep, synthesize, tones } from '../support/signals.js';

const path = temporaryFolder();
const audio = sweep(12_800, 8000);
const FREQUENCIES = [300, 500, 700, 100, 900, 1100, 1300, 1500];
const PCM = ['s8', 's16le', 's24be', 's32le', 'f32be', 'f64le', 'alaw', 'mulaw'].map((form) => `pcm_${form}`);

describe('CAF', () => {
  it.each([...PCM, 'adpcm_ima_qt', 'alac'])('decodes %s as ffmpeg does', async (codec) => {
    const file = ffmpegEncode(audio, path('theirs.caf'), ['-c:a', codec, '-metadata', 'title=Té']);
    check.expectSameSamples((await decode(file, { strict: true })).samples, ffmpegDecode(file), 1e-7);
    expect(await probe(file)).toMatchObject({ codec, frames: 12_800, tags: { title: 'Té' } });
    await check.expectExactSeek(file, 1.2001, 0.2);
    await check.expectAnyChunking(readFileSync(file), codec === 'alac' ? [1] : [997]);
  });

  it.each(PCM)('writes %s that ffmpeg reads', async (codec) => {
    const file = await encode(audio, { format: 'caf', codec });
    writeFileSync(path('ours.caf'), file);
    check.expectSameSamples(ffmpegDecode(path('ours.caf')), audio.samples, /law|s8/.test(codec) ? 0.02 : 1e-4);
  });

  it('writes a stream with its speakers and tags', async () => {
    const wav = await encode(tones(FREQUENCIES.slice(0, 6), 4800), { format: 'wav' });
    const file = await check.streamedOutput(wav, { format: 'caf', tags: { title: 'Té', comment: 'c' } });
    expect(await probe(file)).toMatchObject({ frames: 4800, layout: 0x3f, tags: { title: 'Té', comment: 'c' } });
    writeFileSync(path('six.caf'), file);
    expect(ffprobe(path('six.caf')).streams[0].channel_layout).toBe('5.1');
    // The same bytes as layout MPEG 5.1 D, which is C L R Ls Rs LFE.
    file.writeUInt32BE((124 << 16) | 6, file.indexOf('chan') + 12);
    expect(loudestTones(await decode(file), FREQUENCIES)).toEqual([500, 700, 300, 1100, 100, 900]);
  });

  it('trims the priming and remainder of AAC', async () => {
    const m4a = await encode(audio, { format: 'm4a' });
    const body = (type: string) =>
      m4a.subarray(m4a.indexOf(type) + 4, m4a.indexOf(type) - 4 + m4a.readUInt32BE(m4a.indexOf(type) - 4));
    const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer).swap32();
    const chunk = (type: string, ...parts: Buffer[]) =>
      Buffer.concat([Buffer.from(type), words(0, Buffer.concat(parts).length), ...parts]);
    const [count, priming] = [body('stsz').readUInt32BE(8), body('elst').readUInt32BE(12)];
    const sizes = Array.from({ length: count }, (_, index) => body('stsz').readUInt32BE(12 + 4 * index));
    const rows = Buffer.from(sizes.flatMap((size) => [0x80 | (size >> 7), size & 0x7f]));
    const file = Buffer.concat([
      Buffer.from('caff\0\x01\0\0'),
      chunk('desc', words(0x40bf4000, 0), Buffer.from('aac '), words(0, 0, 1024, 2, 0)),
      chunk('kuki', body('esds').subarray(4)),
      chunk('pakt', words(0, count, 0, 12_800, priming, 1024 * count - 12_800 - priming), rows),
      chunk('data', words(0), body('mdat')),
    ]);
    check.expectSameSamples((await decode(file, { strict: true })).samples, (await decode(m4a)).samples);
    expect((await probe(file)).frames).toBe(12_800);
    await check.expectSurvivesCut(file);
    await check.expectLiveDecoding(file);
    await check.expectCleanFailures(file);
  });
});

describe('ALAC', () => {
  const random = seededRandom(7);
  // Tones, silence and full-scale noise take the predicted, run-length and verbatim paths.
  const varied = synthesize(20_001, 44_100, 2, (frame, channel) =>
    frame < 8192 ? 0.7 * Math.sin(frame / (9 + channel)) + 0.01 * random() : frame < 12_288 ? 0 : 2 * random() - 1,
  );

  it.each([
    ['s16p', '4', '6'],
    ['s16p', '1', '3'],
    ['s16p', '8', '30'],
    ['s32p', '4', '8'],
  ])('is exact for %s with orders %s to %s', async (format, lowest, highest) => {
    const args = [
      '-c:a',
      'alac',
      '-sample_fmt',
      format,
      '-min_prediction_order',
      lowest,
      '-max_prediction_order',
      highest,
    ];
    const file = ffmpegEncode(varied, path('varied.m4a'), args);
    const expected = ffmpegDecode(file);
    check.expectSameSamples((await decode(file, { strict: true })).samples, expected);
    writeFileSync(path('copy.m4a'), await transcodeToBuffer(file, { format: 'm4a', codec: 'copy' }));
    check.expectSameSamples(ffmpegDecode(path('copy.m4a')), expected);
    await check.expectCleanFailures(readFileSync(file), 20);
  });

  it.each([
    [3, '3.0'],
    [4, '4.0'],
    [5, '5.0'],
    [6, '5.1'],
    [8, '7.1(wide)'],
  ])('puts %i channels (%s) in WAVE order', async (channels, layout) => {
    const source = tones(FREQUENCIES.slice(0, channels), 4800);
    const args = ['-af', `channelmap=channel_layout=${layout}`, '-c:a', 'alac'];
    const decoded = await decode(ffmpegEncode(source, path('surround.m4a'), args));
    check.expectSameSamples(decoded.samples, source.samples, 1e-6);
  });
});

describe.skipIf(!hasCorpus)('CAF files of the corpus', () => {
  it.each(check.corpusFilesIn('caf'))('$file has the length that ffmpeg gives', (row) =>
    check.expectCorpusFile(row, Number(row.frames)),
  );
});
