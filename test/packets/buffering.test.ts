// MP3, Vorbis and FLAC, whose encoders choose their own packets.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { ALL_FORMATS, BufferSource, EncodedPacketSink, Input } from 'mediabunny';
import { FlacDecoder, FlacEncoder } from 'ossicle/flac';
import { Mp3Decoder, Mp3Encoder, Mp3FrameParser } from 'ossicle/mp3';
import { VorbisDecoder, VorbisEncoder } from 'ossicle/vorbis';
import { describe, expect, test } from 'vitest';
import { ffmpegDecode, ffmpegEncode } from '../support/ffmpeg.js';
import { corpusManifest, hasCorpus, temporaryFolder } from '../support/files.js';
import { loudestTones, maxDifference, seededRandom, snr, sweep, tones } from '../support/signals.js';
import { bytesOf, chunksOf, corpusBytes, failure, joined } from './support.js';

const path = temporaryFolder();
const stereo = { sampleRate: 44_100, channels: 2 };
const audio = sweep(30_000, 44_100);
const encodeAll = (encoder, samples = audio.samples) => [...encoder.encode(samples), ...encoder.flush()];
const decodeAll = (decoder, packets) => joined(packets.map((packet) => decoder.decode(packet)));

function parse(bytes, size = bytes.length) {
  const parser = new Mp3FrameParser();
  return { parser, frames: [...chunksOf(bytes, size).flatMap((chunk) => parser.push(chunk)), ...parser.flush()] };
}

test.each([Mp3Encoder, VorbisEncoder, FlacEncoder])('%o keeps the packets that out has no room for', (Encoder) => {
  const expected = encodeAll(new Encoder(stereo));
  const encoder = new Encoder(stereo);
  expect(() => encoder.encodeInto(audio.samples, new Uint8Array())).toThrow(failure('INVALID_ARGUMENT', /kept/));
  const [out, packets] = [Buffer.alloc(Math.max(...expected.map((packet) => packet.length))), []];
  while (encoder.waitingBytes > 0) {
    encoder.encodeInto(new Int16Array(), out);
    encoder.lastPackets.reduce(
      (at, { bytes }) => at + packets.at(packets.push(Buffer.from(out.subarray(at, at + bytes))) - 1).length,
      0,
    );
  }
  expect([...packets, ...encoder.flush()]).toEqual(expected);
  expect(() => encoder.encode(audio.samples)).toThrow(failure('STATE', /ended/));
});

describe('MP3', () => {
  test('packets end to end are a stream that ffmpeg decodes alike', () => {
    const encoder = new Mp3Encoder({ ...stereo, vbrQuality: 2 });
    const packets = encodeAll(encoder);
    writeFileSync(path('a.mp3'), Buffer.concat(packets));
    const samples = decodeAll(new Mp3Decoder(), packets);
    expect(maxDifference(ffmpegDecode(path('a.mp3')), samples)).toBeLessThan(1e-4);
    expect(snr(audio.samples, samples.subarray(2 * encoder.delayFrames))).toBeGreaterThan(25);
    expect(() => new Mp3Encoder({ ...stereo, sampleRate: 44_000 })).toThrow(failure('INVALID_ARGUMENT', /44100/));
  });

  const file = () => readFileSync(ffmpegEncode(audio, path('b.mp3'), ['-b:a', '96k', '-metadata', 'title=x']));

  test('the parser gives the same frames for any chunks, past tags and junk', () => {
    const bytes = Buffer.concat([Buffer.from([0xff, 0xfb, 0x90, 0, 1, 2, 3]), file()]);
    const { frames, parser } = parse(bytes);
    for (const size of [1, 5, 313, 1000]) expect(parse(bytes, size).frames).toEqual(frames);
    expect(frames.map((frame) => frame.isInfo)).toEqual([true, ...Array(28).fill(false)]);
    const header = { version: 1, layer: 3, bitrate: 96_000, ...stereo, packetFrames: 1152, duration: 1152 / 44_100 };
    expect(frames[1]).toMatchObject({ ...header, packetBytes: 313, offset: frames[0].offset + frames[0].packetBytes });
    expect(parser).toMatchObject({ skippedBytes: 7, fault: 'no second header follows this one' });
    expect(parser.duration).toBeCloseTo((28 * 1152) / 44_100, 9);
  });

  test('the parser estimates the playing time from the start of a stream', () => {
    const estimate = (bytes) => parse(bytes.subarray(0, 2000)).parser.estimateDuration(bytes.length);
    expect(estimate(file())).toBeCloseTo((28 * 1152) / 44_100, 9);
    const bare = encodeAll(new Mp3Encoder(stereo));
    expect(estimate(Buffer.concat(bare))).toBeCloseTo((bare.length * 1152) / 44_100, 2);
    expect(new Mp3FrameParser().estimateDuration(1000)).toBeUndefined();
  });

  test.each([
    ['fffb90', /cut/],
    ['49443304', /sync/],
    ['ffeb9000', /version/],
    ['fff99000', /layer/],
    ['fffbf000', /bitrate/],
    ['fffb9c00', /sample rate/],
  ])('the header %s is invalid for a reason', (hex, reason) => {
    expect(() => Mp3FrameParser.parseHeader(Buffer.from(hex, 'hex'))).toThrow(failure('MALFORMED', reason));
  });

  const vectors = corpusManifest()
    .map((row) => row.file)
    .filter((name) => /^mp3-iso\/.*\.mp[123]$/.test(name));

  test.skipIf(!hasCorpus)('the ISO streams parse and decode within 1 of their references', () => {
    const differences = vectors.map((name) => {
      const samples = decodeAll(
        new Mp3Decoder(),
        parse(corpusBytes(name), 777).frames.map((frame) => frame.data),
      );
      const reference = new Int16Array(new Uint8Array(corpusBytes(name.replace(/mp.$/, 'pcm'))).buffer);
      // This stream's first two frames lack their bit reservoir. They decode to silence, which its reference omits.
      const start = name.includes('sin1k0db') ? 2 * 2304 : 0;
      const scaled = samples
        .subarray(start)
        .map((sample) => Math.max(-32768, Math.min(32767, Math.round(sample * 32768))));
      return [name, samples.length > 0 ? maxDifference(reference.subarray(0, scaled.length), scaled) : NaN];
    });
    expect(differences.length).toBeGreaterThan(0);
    expect(differences.filter(([, difference]) => !(difference <= 1))).toEqual([]);
  });
});

describe('Vorbis', () => {
  test('takes its three headers as packets, as a list or as a config', async () => {
    const encoder = new VorbisEncoder({ ...stereo, quality: 5 });
    const packets = encodeAll(encoder);
    const decoder = new VorbisDecoder();
    expect(() => decoder.decode(packets[0])).toThrow(failure('STATE', /three header/));
    const parts = await decoder.decodeBatch([...encoder.headers, ...packets]);
    expect(parts.map((part) => part.length / 2)).toEqual([0, 0, 0, ...packets.map((packet) => packet.frames)]);
    expect(snr(audio.samples, joined(parts))).toBeGreaterThan(25);
    for (const options of [{ headers: encoder.headers }, { config: encoder.config }]) {
      expect(maxDifference(joined(parts), decodeAll(new VorbisDecoder(options), packets))).toBe(0);
    }
  });

  test("decodes ffmpeg's 5.1 in WAVE order", async () => {
    const frequencies = [300, 500, 700, 80, 1100, 1300];
    const file = readFileSync(ffmpegEncode(tones(frequencies, 9600), path('a.mka'), ['-c:a', 'libvorbis']));
    const track = await new Input({ source: new BufferSource(file), formats: ALL_FORMATS }).getPrimaryAudioTrack();
    const decoder = new VorbisDecoder({ config: new Uint8Array((await track.getDecoderConfig()).description) });
    const parts = [];
    for await (const packet of new EncodedPacketSink(track).packets()) parts.push(decoder.decode(packet.data));
    expect(loudestTones({ samples: joined(parts), sampleRate: decoder.sampleRate, channels: 6 }, frequencies)).toEqual(
      frequencies,
    );
  });
});

test.each([8, 16, 24, 32])('FLAC keeps %i-bit samples exactly', (bitDepth) => {
  const random = seededRandom(bitDepth);
  const samples = Int32Array.from({ length: 10_002 }, () => (random() * 2 ** 32) >> (32 - bitDepth));
  const encoder = new FlacEncoder({ ...stereo, bitDepth, packetFrames: 1000 });
  const packets = encodeAll(encoder, samples);
  expect(packets.map((packet) => packet.frames)).toEqual([1000, 1000, 1000, 1000, 1000, 1]);
  const [decoder, out] = [new FlacDecoder({ config: encoder.config }), new Int32Array(2000)];
  expect(joined(packets.map((packet) => out.slice(0, 2 * decoder.decodeInto(packet, out))))).toEqual(samples);
  const packed = bytesOf(samples).filter((_, index) => index % 4 < bitDepth / 8);
  expect(encoder.config.subarray(18)).toEqual(createHash('md5').update(packed).digest());
});
