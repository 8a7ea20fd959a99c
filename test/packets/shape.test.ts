// What all packet classes have in common.
import { AacDecoder, AacEncoder } from 'ossicle/aac';
import { FlacDecoder, FlacEncoder } from 'ossicle/flac';
import { Lc3Decoder, Lc3Encoder } from 'ossicle/lc3';
import { Mp3Decoder, Mp3Encoder } from 'ossicle/mp3';
import { OpusCustomDecoder, OpusCustomEncoder, OpusDecoder, OpusEncoder } from 'ossicle/opus';
import { VorbisDecoder, VorbisEncoder } from 'ossicle/vorbis';
import { describe, expect, test } from 'vitest';
import { ffmpeg } from '../support/ffmpeg.js';
import { maxDifference, seededRandom, snr, sweep } from '../support/signals.js';
import { blocksOf, bytesOf, failure, joined, toInt16 } from './support.js';

const format = { sampleRate: 48_000, channels: 2 };
const custom = { ...format, packetFrames: 256 };
const CODECS = [
  ['opus', 960, () => new OpusEncoder(format), () => new OpusDecoder(format), [3, 0]],
  ['opus custom', 256, () => new OpusCustomEncoder(custom), () => new OpusCustomDecoder(custom), [0x18, 1, 2, 3]],
  ['aac', 1024, () => new AacEncoder(format), () => new AacDecoder(format), [0x21, 0xff, 0xff, 0xff, 0xff]],
  ['lc3', 480, () => new Lc3Encoder(format), () => new Lc3Decoder(format), [1, 2, 3]],
  ['mp3', 1152, () => new Mp3Encoder(format), () => new Mp3Decoder(), [0xff, 0xfb, 0x90, 0, 0]],
  ['vorbis', 1024, () => new VorbisEncoder(format), () => new VorbisDecoder({ config: vorbisConfig }), [7, 7]],
  ['flac', 4096, () => new FlacEncoder(format), () => new FlacDecoder(), [0xff, 0xf8, 1, 2, 3]],
] as const;

const vorbisConfig = new VorbisEncoder(format).config;
const audio = sweep(24_576);
const oggFile = ffmpeg(['-f', 'lavfi', '-i', 'sine=d=0.1', '-c:a', 'libopus', '-f', 'ogg', '-']);

describe.each(CODECS)('%s', (_, frames, makeEncoder, makeDecoder, badPacket) => {
  const blocks = blocksOf(audio, frames);
  const encodeAll = (encoder = makeEncoder(), input = blocks) => input.flatMap((pcm) => encoder.encode(pcm));
  const decodeAll = (decoder = makeDecoder(), input = packets) => joined(input.map((packet) => decoder.decode(packet)));
  const packets = encodeAll();
  const decoded = decodeAll();

  test.each(['floats', 'integers'])('gives %s back, late by exactly its delay', (type) => {
    const encoder = makeEncoder();
    const delay = encoder.delayFrames ?? makeDecoder().delayFrames ?? 0;
    const output = decodeAll(makeDecoder(), encodeAll(encoder, type === 'floats' ? blocks : blocks.map(toInt16)));
    expect(snr(audio.samples.subarray(4000, 30_000), output.subarray(4000 + 2 * delay))).toBeGreaterThan(18);
  });

  test.each([ArrayBuffer, SharedArrayBuffer])('writes into views of a %o, and nowhere beside them', (Memory) => {
    const [encoder, decoder] = [makeEncoder(), makeDecoder()];
    const pcm = new Float32Array(new Memory(40_000), 12, 2 * frames);
    const bytes = new Uint8Array(new Memory(40_000)).fill(0xaa);
    const out = bytes.subarray(3, -3);
    const written = blocks.map((block) => {
      pcm.set(block);
      return Buffer.from(out.subarray(0, encoder.encodeInto(pcm, out)));
    });
    expect(Buffer.concat(written).equals(Buffer.concat(packets))).toBe(true);
    expect([...bytes.subarray(0, 3), ...bytes.subarray(-3)]).toEqual(Array(6).fill(0xaa));

    const floats = new Float32Array(new Memory(40_000)).fill(7);
    const parts = packets.map((packet) => {
      out.set(packet);
      const count = decoder.decodeInto(out.subarray(0, packet.length), floats.subarray(1));
      return floats.slice(1, 1 + 2 * count);
    });
    expect(maxDifference(decoded, joined(parts))).toBe(0);
    expect([floats[0], floats.at(-1)]).toEqual([7, 7]);
  });

  test('decodes to 16 bits, and loses nothing to an out that is too small', () => {
    const decoder = makeDecoder();
    const out = new Int16Array(10_000);
    const parts = packets.map((packet, index) => {
      if (index === 3) expect(() => decoder.decodeInto(packet, new Int16Array(8))).toThrow(failure('INVALID_ARGUMENT'));
      return out.slice(0, 2 * decoder.decodeInto(packet, out));
    });
    const scaled = decoded.map((sample) => sample * 32768);
    expect(maxDifference(scaled, joined(parts))).toBeLessThan(0.51);
  });

  test('runs batches in order, on copies that outlive a transfer', async () => {
    const [encoder, decoder] = [makeEncoder(), makeDecoder()];
    const copies = blocks.map((pcm) => pcm.slice());
    const batches = [encoder.encodeBatch(copies.slice(0, 3)), encoder.encodeBatch(copies.slice(3))];
    structuredClone(copies, { transfer: copies.map((pcm) => pcm.buffer) });
    expect((await Promise.all(batches)).flat()).toEqual(packets);
    const parts = await Promise.all([decoder.decodeBatch(packets.slice(0, 2)), decoder.decodeBatch(packets.slice(2))]);
    expect(bytesOf(joined(parts.flat())).equals(bytesOf(decoded))).toBe(true);
    expect(parts[1][0]).toMatchObject({ ...format, concealed: false });
  });

  test('refuses synchronous calls during a batch, and takes them after it', async () => {
    const encoder = makeEncoder();
    const batch = encoder.encodeBatch(blocks.slice(0, 2));
    expect(() => encoder.encode(blocks[2])).toThrow(failure('STATE', /batch/));
    expect([...(await batch), ...encodeAll(encoder, blocks.slice(2))]).toEqual(packets);
  });

  test('rejects waiting batches on close, and any use after it', async () => {
    const [encoder, decoder] = [makeEncoder(), makeDecoder()];
    const batches = Array.from({ length: 30 }, () => encoder.encodeBatch(blocks));
    encoder.close();
    decoder[Symbol.dispose]();
    decoder.close();
    expect((await Promise.allSettled(batches)).at(-1).reason).toEqual(failure('STATE', /closed/));
    expect(() => encoder.encode(blocks[0])).toThrow(failure('STATE'));
    expect(() => decoder.decode(packets[0])).toThrow(failure('STATE'));
    await expect(decoder.decodeBatch(packets)).rejects.toThrow(failure('STATE'));
  });

  test('refuses wrong types and sizes, and carries on', async () => {
    const [encoder, decoder] = [makeEncoder(), makeDecoder()];
    const refused = failure('INVALID_ARGUMENT');
    const impostor = Object.create(Float32Array.prototype);
    for (const value of [undefined, null, 3, 'pcm', [0, 0], {}, impostor, new Float64Array(2 * frames)]) {
      expect(() => encoder.encode(value)).toThrow(refused);
      expect(() => encoder.encodeInto(blocks[0], value)).toThrow(refused);
      expect(() => decoder.decode(value)).toThrow(refused);
      expect(() => decoder.decodeInto(packets[0], value)).toThrow(refused);
      await expect(encoder.encodeBatch([blocks[0], value])).rejects.toThrow(refused);
      expect(() => new encoder.constructor(value)).toThrow(refused);
    }
    expect(() => encoder.encode(new Float32Array(2 * frames + 1))).toThrow(refused);
    await expect(encoder.encodeBatch([blocks[0], new Int16Array(1)])).rejects.toThrow(/item 1 of the batch/);
    expect(() => encoder.encodeInto(blocks[0], bytesOf(blocks[0]))).toThrow(failure('INVALID_ARGUMENT', /overlap/));
    expect(() => new encoder.constructor({ ...format, bitrat: 1 })).toThrow(failure('INVALID_ARGUMENT', /bitrat /));
    expect(encodeAll(encoder)).toEqual(packets);
    expect(maxDifference(decoded, decodeAll(decoder))).toBe(0);
  });

  test('throws on a bad packet and on an Ogg file, and decodes the next good packet', () => {
    const decoder = makeDecoder();
    const before = decodeAll(decoder, packets.slice(0, 2));
    expect(() => decoder.decode(Uint8Array.from(badPacket))).toThrow(failure('MALFORMED'));
    expect(() => decoder.decode(new Uint8Array())).toThrow(failure('MALFORMED'));
    expect(() => decoder.decode(oggFile)).toThrow(failure('MALFORMED', /Ogg file/));
    const after = decodeAll(decoder, packets.slice(2));
    expect(before.length + after.length).toBe(decoded.length);
    expect(snr(decoded.subarray(-8000), after.subarray(-8000))).toBeGreaterThan(30);
  });

  test('recovers from mangled packets', () => {
    const [decoder, random] = [makeDecoder(), seededRandom(5)];
    for (let round = 0; round < 400; round++) {
      const packet = Buffer.from(packets[round % packets.length]);
      for (let flips = 0; flips < 3; flips++) packet[Math.floor(random() ** 2 * packet.length)] = random() * 256;
      try {
        decoder.decode(packet.subarray(0, round % 3 ? undefined : random() * packet.length));
      } catch (error) {
        expect(error).toEqual(failure('MALFORMED'));
      }
    }
    decoder.reset();
    expect(maxDifference(decoded, decodeAll(decoder))).toBeLessThan(1e-6);
  });

  test('encodes NaN as silence, and survives infinite and huge samples', () => {
    const filled = (value) => blocks.slice(0, 4).map((pcm) => pcm.map((_, index) => (index % 7 < 3 ? value : -value)));
    expect(encodeAll(makeEncoder(), filled(NaN))).toEqual(encodeAll(makeEncoder(), filled(NaN).map(toInt16)));
    const wild = encodeAll(makeEncoder(), [...filled(Infinity), ...filled(3e38), ...filled(1e-40), ...blocks]);
    expect(decodeAll(makeDecoder(), wild).every(Number.isFinite)).toBe(true);
  });
});
