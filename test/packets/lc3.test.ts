import { decode } from 'ossicle';
import { Lc3Decoder, Lc3Encoder } from 'ossicle/lc3';
import { describe, expect, test } from 'vitest';
import { hasCorpus } from '../support/files.js';
import { loudestTones, maxDifference, snr, sweep, tones } from '../support/signals.js';
import { blocksOf, corpusBytes, failure, joined, rms, roundTrip } from './support.js';

describe.skipIf(!hasCorpus).each([10, 7.5] as const)('appendix C at %d ms', (packetDuration) => {
  const read = (ending) => new Uint8Array(corpusBytes(`lc3/appendix-c-${packetDuration}ms.${ending}`));
  const format = { sampleRate: 16_000, packetDuration };
  const bytes = 4 * packetDuration;
  const packets = () => [20, 22 + bytes].map((start) => Buffer.from(read('lc3').subarray(start, start + bytes)));

  test('encodes exactly', () => {
    const encoder = new Lc3Encoder({ ...format, bitrate: 32_000 });
    const blocks = blocksOf({ samples: new Int16Array(read('in.pcm').buffer), channels: 1 }, encoder.packetFrames);
    expect(blocks.map((pcm) => encoder.encode(pcm))).toEqual(packets());
  });

  test('decodes within 1', () => {
    const decoded = joined(packets().map(Lc3Decoder.prototype.decode, new Lc3Decoder(format))).map((x) => x * 32768);
    expect(maxDifference(new Float32Array(read('out.f32').buffer), decoded)).toBeLessThanOrEqual(1);
  });

  test("the file reader stops at the header's length", async () => {
    const file = Buffer.from(read('lc3'));
    file.writeUInt32LE(101, 14);
    expect((await decode(file)).samples.length).toBe(101);
  });
});

const MODES = [
  ...[8000, 16_000, 24_000, 32_000, 44_100, 48_000].flatMap((sampleRate) =>
    [2.5, 5, 7.5, 10].map((packetDuration) => ({ sampleRate, packetDuration })),
  ),
  ...[48_000, 96_000].flatMap((sampleRate) =>
    [2.5, 5, 10].map((packetDuration) => ({ sampleRate, packetDuration, highResolution: true })),
  ),
  { sampleRate: 48_000, codedSampleRate: 16_000 },
];

test.each(MODES)('codes %o, late by exactly its delay', (mode) => {
  const [encoder, decoder] = [new Lc3Encoder(mode), new Lc3Decoder(mode)];
  const audio = sweep(mode.sampleRate / 4, mode.sampleRate, 1);
  const samples = roundTrip(encoder, decoder, audio, encoder.packetFrames).subarray(decoder.delayFrames);
  expect(snr(audio.samples.subarray(0, samples.length), samples)).toBeGreaterThan(15);
});

// The Basic Audio Profile states each preset's bitrate beside its bytes.
test.each(
  Object.entries({
    '8_1': 27_734,
    '8_2': 24_000,
    '16_1': 32_000,
    '16_2': 32_000,
    '24_1': 48_000,
    '24_2': 48_000,
    '32_1': 64_000,
    '32_2': 64_000,
    '441_1': 95_060,
    '441_2': 95_550,
    '48_1': 80_000,
    '48_2': 80_000,
    '48_3': 96_000,
    '48_4': 96_000,
    '48_5': 124_800,
    '48_6': 124_000,
  }),
)('preset %s has %i bit/s', (preset, bitrate) => {
  const encoder = new Lc3Encoder({ preset });
  const packet = encoder.encode(new Int16Array(encoder.packetFrames));
  expect([encoder.bitrate, Math.ceil((8 * packet.length * encoder.sampleRate) / encoder.packetFrames)]).toEqual([
    bitrate,
    bitrate,
  ]);
  expect(new Lc3Decoder({ preset }).decode(packet).length).toBe(encoder.packetFrames);
});

test('44.1 kHz has packets of 480 frames, and counts its bitrate in real time', () => {
  expect(new Lc3Encoder({ sampleRate: 44_100, bitrate: 95_550 })).toMatchObject({
    packetFrames: 480,
    packetBytes: 130,
  });
});

test('channels stay apart while the bitrate changes', () => {
  const format = { sampleRate: 48_000, channels: 5 };
  const [encoder, decoder] = [new Lc3Encoder(format), new Lc3Decoder(format)];
  const frequencies = [300, 500, 700, 900, 1100];
  const parts = blocksOf(tones(frequencies, 4800), 480).map((pcm, index) => {
    encoder.bitrate = 160_800 + 80_000 * index;
    const packet = encoder.encode(pcm);
    expect(packet.length).toBe(201 + 100 * index);
    return decoder.decode(packet);
  });
  expect(loudestTones({ samples: joined(parts), ...format }, frequencies)).toEqual(frequencies);
  expect(() => Object.assign(encoder, { bitrate: 1000 })).toThrow(failure('INVALID_ARGUMENT', /80000 to 1600000/));
  expect(() => encoder.encode(new Int16Array(500))).toThrow(failure('INVALID_ARGUMENT', /holds 480 frames/));
});

test('24-bit samples keep what 16 bits would lose', () => {
  const format = { sampleRate: 96_000, highResolution: true };
  const [encoder, decoder] = [new Lc3Encoder({ ...format, packetBytes: 625 }), new Lc3Decoder(format)];
  const samples = Int32Array.from(tones([1000], 9600, 96_000, 2000).samples, Math.round);
  const parts = blocksOf({ samples, channels: 1 }, 960).map((pcm) => {
    const out = new Int32Array(960);
    decoder.decodeInto(encoder.encode(pcm), out);
    return out;
  });
  // Rounding this tone to 16 bits would leave 26 dB.
  expect(snr(samples.subarray(0, 9000), joined(parts).subarray(decoder.delayFrames))).toBeGreaterThan(45);
});

test('concealment fades to silence, and stays there', () => {
  const format = { preset: '16_2' } as const;
  const decoder = new Lc3Decoder({ ...format, concealErrors: true });
  roundTrip(new Lc3Encoder(format), decoder, tones([400], 1600, 16_000), 160);
  expect(decoder.concealed).toBe(false);
  expect(rms(decoder.decode(new Uint8Array(40).fill(0xff)))).toBeGreaterThan(0.05);
  expect(decoder.concealed).toBe(true);
  const later = Array.from({ length: 1000 }, () => rms(decoder.conceal()));
  expect(Math.max(...later.slice(100))).toBeLessThan(1e-6);
});
