import { createReadStream, openAsBlob, writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { decode, decodeStream, encode, OssicleError, probe, transcode, transcodeToBuffer } from 'ossicle';
import { describe, expect, it } from 'vitest';
import { inChunks, temporaryFolder } from '../support/files.js';
import { maxDifference, sweep } from '../support/signals.js';

const path = temporaryFolder();
const audio = sweep(100_000);
const wav = await encode(audio, { format: 'wav', codec: 'pcm_f32le' });
// The name must not matter.
const file = path('named-wrongly.mp3');
writeFileSync(file, wav);

function atOddOffset(bytes) {
  const padded = new Uint8Array(new SharedArrayBuffer(bytes.length + 3));
  padded.set(bytes, 3);
  return padded.subarray(3);
}

async function* inOneReusedBuffer(bytes) {
  const buffer = new Uint8Array(1001);
  for await (const chunk of inChunks(bytes, buffer.length)) {
    buffer.set(chunk);
    yield buffer.subarray(0, chunk.length);
  }
}

describe.each([
  ['a path', () => file],
  ['a Buffer', () => wav],
  ['an ArrayBuffer', () => new Uint8Array(wav).buffer],
  ['a view of shared memory at an odd offset', () => atOddOffset(wav)],
  ['a Blob', () => new Blob([wav])],
  ['a Blob on a file', () => openAsBlob(file)],
  ['a Node stream', () => createReadStream(file)],
  ['a web stream', () => Readable.toWeb(createReadStream(file))],
  ['an async iterable that reuses its buffer', () => inOneReusedBuffer(wav)],
])('%s', (_, input) => {
  it('decodes exactly', async () => {
    const { samples, ...rest } = await decode(await input());
    expect(rest).toEqual({ sampleRate: 48_000, channels: 2, layout: 3, warnings: [], readings: [] });
    expect(samples.length).toBe(audio.samples.length);
    expect(maxDifference(audio.samples, samples)).toBe(0);
  });

  it('is probed', async () => {
    expect(await probe(await input())).toMatchObject({
      format: 'wav',
      codec: 'pcm_f32le',
      frames: 100_000,
      bitrate: 3_072_000,
    });
  });
});

describe('decodeStream', () => {
  it('gives blocks that add up to the whole, and that can be transferred', async () => {
    const parts = [];
    for await (const { samples } of decodeStream(wav, { sampleRate: 16_000, channels: 1 })) {
      parts.push(...structuredClone(samples, { transfer: [samples.buffer] }));
      expect(samples.length).toBe(0);
    }
    const whole = await decode(wav, { sampleRate: 16_000, channels: 1 });
    expect(parts.length).toBe(33_333);
    expect(maxDifference(whole.samples, parts)).toBe(0);
  });

  it('closes its input when the reader stops early', async () => {
    const stream = createReadStream(file, { highWaterMark: 1000 });
    for await (const _ of decodeStream(stream)) break;
    expect(stream.destroyed).toBe(true);
  });
});

describe('start and duration', () => {
  const long = sweep(5 * 44_100, 44_100);

  it.each([44_100, 16_000, 48_000])(
    'cut the very frames that a whole decode to %i Hz has there',
    async (sampleRate) => {
      const source = await encode(long, { format: 'wav' });
      const whole = await decode(source, { sampleRate });
      for (const input of [source, inChunks(source, 5000)]) {
        const { samples } = await decode(input, { sampleRate, start: 3.0123, duration: 0.5 });
        const from = 2 * Math.round(3.0123 * sampleRate);
        expect(samples.length).toBe(sampleRate);
        expect(maxDifference(samples, whole.samples.subarray(from))).toBeLessThan(2e-6);
      }
    },
  );

  it('give nothing past the end', async () => {
    expect((await decode(wav, { start: 60 })).samples.length).toBe(0);
    expect((await decode(wav, { start: 2, duration: 60 })).samples.length).toBe(2 * 4000);
  });
});

describe('raw PCM', () => {
  it.each([
    ['s16be', [0x40, 0x00, 0x80, 0x00]],
    ['u8', [0xc0, 0x00]],
    ['s24le', [0, 0, 0x40, 0, 0, 0x80]],
    ['u32be', [0xc0, 0, 0, 0, 0, 0, 0, 0]],
    ['f32be', [0x3f, 0, 0, 0, 0xbf, 0x80, 0, 0]],
  ])('%s is written and read with the right bytes', async (format, bytes) => {
    const shape = { sampleRate: 8000, channels: 1 };
    expect([...(await encode({ samples: Float32Array.of(0.5, -1), ...shape }, { format }))]).toEqual(bytes);
    expect([...(await decode(Uint8Array.from(bytes), { input: { format, ...shape } })).samples]).toEqual([0.5, -1]);
  });
});

describe('a wrong call', () => {
  it.each([
    ['INVALID_ARGUMENT', /input must be a path.*got 42/, () => decode(42)],
    [
      'INVALID_ARGUMENT',
      /bitRate is not an option.*bitrate/,
      () => transcodeToBuffer(wav, { format: 'opus', bitRate: 1 }),
    ],
    [
      'INVALID_ARGUMENT',
      /bitrate must be an integer.*'64k'/,
      () => transcodeToBuffer(wav, { format: 'opus', bitrate: '64k' }),
    ],
    ['INVALID_ARGUMENT', /opus: bitrate must be from/, () => transcodeToBuffer(wav, { format: 'opus', bitrate: 64 })],
    [
      'INVALID_ARGUMENT',
      /opus.complexity must be/,
      () => transcodeToBuffer(wav, { format: 'opus', opus: { complexity: 11 } }),
    ],
    ['INVALID_ARGUMENT', /format is not known/, () => transcodeToBuffer(wav, {})],
    [
      'INVALID_ARGUMENT',
      /cannot apply sampleRate/,
      () => transcodeToBuffer(wav, { format: 'wav', codec: 'copy', sampleRate: 8000 }),
    ],
    ['INVALID_ARGUMENT', /not whole frames/, () => encode({ ...audio, channels: 3 }, { format: 'wav' })],
    ['INVALID_ARGUMENT', /chunk of the input stream/, () => decode(Readable.from(['text']))],
    ['INVALID_ARGUMENT', /track must be below 1/, () => decode(wav, { track: 1 })],
    ['UNSUPPORTED', /'xyz' is not a format/, () => transcode(wav, path('out.xyz'))],
    [
      'UNSUPPORTED',
      /wav: this format cannot hold 'opus'/,
      () => transcodeToBuffer(wav, { format: 'wav', codec: 'opus' }),
    ],
    ['MALFORMED', /empty/, () => decode(new Uint8Array())],
    ['IO', /missing.wav: no such file/, () => decode(path('missing.wav'))],
    ['IO', /no such file/, () => decode(createReadStream(path('missing.wav')))],
    ['IO', /a string is a path/, () => decode('https://example.com/a.mp3')],
    ['LIMIT', /limits.memoryBytes/, () => decode(wav, { limits: { memoryBytes: 1000 } })],
    ['LIMIT', /limits.channels/, () => decode(wav, { limits: { channels: 1 } })],
  ])('is %s: %s', async (code, message, call) => {
    const error = await call().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(OssicleError);
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
