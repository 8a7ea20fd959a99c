import { once } from 'node:events';
import {
  chmodSync,
  createWriteStream,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { PassThrough, Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTranscoder, decode, encode, probe, transcode, transcodeToBuffer } from 'ossicle';
import { describe, expect, it, vi } from 'vitest';
import { inChunks, temporaryFolder } from '../support/files.js';
import { sweep } from '../support/signals.js';

const path = temporaryFolder();
const wav = await encode(sweep(480_000), { format: 'wav' });
const RAW = { format: 's16le', sampleRate: 48_000, channels: 2 };

function folderWith(name, files) {
  mkdirSync(path(name));
  for (const [file, bytes] of Object.entries(files)) writeFileSync(path(`${name}/${file}`), bytes);
  return (file = '') => path(`${name}/${file}`);
}

describe('a file', () => {
  it.each([
    ['opus', 'ogg', 'opus'],
    ['ogg', 'ogg', 'opus'],
    ['M4A', 'mp4', 'aac'],
    ['aac', 'adts', 'aac'],
    ['lc3', 'lc3', 'lc3'],
    ['wav', 'wav', 'pcm_s16le'],
  ])('named .%s is %s with %s', async (extension, format, codec) => {
    const output = path(`named.${extension}`);
    const summary = await transcode(wav, output, { duration: 1 });
    expect(summary).toMatchObject({ codec, frames: 48_000, duration: 1, bytes: statSync(output).size, warnings: [] });
    expect(await probe(output)).toMatchObject({ format, codec, sampleRate: 48_000, channels: 2 });
  });

  it('can replace its own input, and keeps its mode', async () => {
    const file = folderWith('same', { 'a.wav': wav });
    chmodSync(file('a.wav'), 0o640);
    await transcode(file('a.wav'), file('a.wav'), { channels: 1 });
    expect(await probe(file('a.wav'))).toMatchObject({ channels: 1, frames: 480_000 });
    expect(statSync(file('a.wav')).mode & 0o777).toBe(0o640);
    expect(readdirSync(file())).toEqual(['a.wav']);
  });

  it('is written through a link', async () => {
    const file = folderWith('link', {});
    symlinkSync('real.wav', file('link.wav'));
    await transcode(wav, file('link.wav'));
    expect(lstatSync(file('link.wav')).isSymbolicLink()).toBe(true);
    expect(readFileSync(file('real.wav')).equals(wav)).toBe(true);
  });

  it('stays as it was when the job fails or is aborted', async () => {
    const cut = wav.subarray(0, 1_000_001);
    const file = folderWith('kept', { 'a.wav': cut });
    await expect(transcode(file('a.wav'), file('a.wav'), { strict: true })).rejects.toMatchObject({
      code: 'MALFORMED',
    });
    const stop = new AbortController();
    const reason = new Error('enough');
    const options = { signal: stop.signal, onProgress: () => stop.abort(reason) };
    await expect(transcode(wav, file('a.wav'), options)).rejects.toBe(reason);
    await expect(transcode(wav, file('b.wav'), { signal: stop.signal })).rejects.toBe(reason);
    expect(readdirSync(file())).toEqual(['a.wav']);
    expect(readFileSync(file('a.wav')).equals(cut)).toBe(true);
  });

  it('in a folder that does not exist is an IO error that names it', async () => {
    const message = `cannot write ${path('no/a.wav')}: no such file or directory (ENOENT)`;
    await expect(transcode(wav, path('no/a.wav'))).rejects.toMatchObject({ code: 'IO', message });
  });
});

describe('a stream', () => {
  it.each(['opus', 'lc3', 'aac', 's16le'])('gets the same %s bytes as a buffer, by every route', async (format) => {
    const options = { format, duration: 2, pageDuration: 0.5 };
    const expected = await transcodeToBuffer(wav, options);
    await transcode(wav, createWriteStream(path('node')), options);
    await transcode(wav, Writable.toWeb(createWriteStream(path('web'))), options);
    const transcoder = createTranscoder(options);
    await pipeline(inChunks(wav, 7777), transcoder, createWriteStream(path('duplex')));
    for (const name of ['node', 'web', 'duplex']) expect(readFileSync(path(name)).equals(expected), name).toBe(true);
    expect(transcoder.summary).toMatchObject({ frames: 96_000, bytes: expected.length });
  });

  it('that fails makes the job fail with IO', async () => {
    const broken = new Writable({ write: (_chunk, _encoding, done) => done(new Error('no room')) });
    await expect(transcode(wav, broken, { format: 'wav' })).rejects.toMatchObject({
      code: 'IO',
      message: expect.stringContaining('no room'),
    });
  });

  it('is left open if nothing was written, and destroyed if half was', async () => {
    const [untouched, half] = [new PassThrough().resume(), new PassThrough().resume()];
    await expect(transcode(Buffer.from('<html>'), untouched, { format: 'wav' })).rejects.toThrow();
    await expect(transcode(inChunks(wav.subarray(0, 1e6), 1e4), half, { format: 'wav', strict: true })).rejects.toThrow(
      /cut/,
    );
    expect([untouched.destroyed, half.destroyed, half.writableEnded]).toEqual([false, true, false]);
  });

  it('holds an endless source back while nobody reads', async () => {
    let chunks = 0;
    async function* endless() {
      for (; ; chunks++) yield new Uint8Array(4096);
    }
    const transcoder = createTranscoder({ input: RAW, format: 'f32le', sampleRate: 44_100 });
    const done = pipeline(endless, transcoder).catch((error) => error);
    await once(transcoder, 'readable');
    await sleep(300);
    const stalledAt = chunks;
    expect(stalledAt).toBeLessThan(100);
    transcoder.resume();
    await vi.waitUntil(() => chunks > stalledAt + 200, { timeout: 30_000 });
    transcoder.destroy(new Error('enough'));
    expect((await done).message).toBe('enough');
  });

  it('gets each live packet before the next one is written', async () => {
    const transcoder = createTranscoder({ input: RAW, format: 'opus', pageDuration: 0 });
    let output = Buffer.alloc(0);
    transcoder.on('data', (chunk) => {
      output = Buffer.concat([output, chunk]);
    });
    for (let packets = 1; packets <= 5; packets++) {
      transcoder.write(wav.subarray(44, 44 + 4 * 960));
      await vi.waitUntil(() => output.toString('latin1').split('OggS').length - 1 === 2 + packets, {
        timeout: 30_000,
        interval: 2,
      });
    }
    await once(transcoder.end(), 'end');
    expect((await decode(output)).samples.length).toBe(2 * 5 * 960);
  });

  it('carries an error in the input, and an abort, to its reader', async () => {
    await expect(
      buffer(Readable.from([Buffer.from('<html>')]).pipe(createTranscoder({ format: 'wav' }))),
    ).rejects.toMatchObject({ name: 'OssicleError' });
    const stop = new AbortController();
    const idle = buffer(createTranscoder({ format: 'wav', signal: stop.signal }));
    stop.abort(new RangeError('late'));
    await expect(idle).rejects.toBe(stop.signal.reason);
  });
});

describe('onProgress', () => {
  it('rises to the whole duration', async () => {
    const reports = [];
    await transcodeToBuffer(wav, { format: 'lc3', onProgress: (progress) => reports.push(progress) });
    const fractions = reports.map(({ fraction }) => fraction);
    expect(reports[0]).toMatchObject({ duration: 10 });
    expect(fractions[0]).toBeLessThan(0.5);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(reports.at(-1)).toEqual({ seconds: 10, duration: 10, fraction: 1 });
  });

  it('fails the job with what it throws', async () => {
    const error = new TypeError('mine');
    const onProgress = () => {
      throw error;
    };
    await expect(decode(wav, { onProgress })).rejects.toBe(error);
  });
});
