import { inspectOpusPacket, OpusDecoder, OpusDred, OpusEncoder } from 'ossicle/opus';
import { describe, expect, test } from 'vitest';
import { hasCorpus } from '../support/files.js';
import { maxDifference, seededRandom, tones } from '../support/signals.js';
import { blocksOf, failure, joined, rms, speech } from './support.js';

const format = { sampleRate: 16_000, channels: 1 };
const FRAMES = 320;

function encodeSpeech(settings, seconds = 6) {
  const encoder = new OpusEncoder({ ...format, application: 'voip', packetLossPercent: 20, ...settings });
  return blocksOf(speech(seconds), FRAMES).map((pcm) => encoder.encode(pcm));
}

/** Loses a fifth of the packets. `repair` gets the next one that arrives, and how far ahead that is. */
function receive(packets, repair, settings = {}) {
  const random = seededRandom(1);
  const arrives = packets.map((_, index) => random() >= 0.2 || index === packets.length - 1);
  const decoder = new OpusDecoder({ ...format, ...settings });
  return joined(
    packets.map((packet, index) => {
      const next = arrives.indexOf(true, index);
      return next === index ? decoder.decode(packet) : repair(decoder, packets[next], next - index);
    }),
  );
}

const decodeAll = (packets, settings = {}) =>
  joined(packets.map(OpusDecoder.prototype.decode, new OpusDecoder({ ...format, ...settings })));

/** The mean difference in dB between two spectrograms. DRED rebuilds the sound of speech, not its waveform. */
function spectralDistance(reference, actual) {
  const levels = (samples, start) =>
    Array.from({ length: 16 }, (_, band) => {
      let energy = 1e-4;
      for (let bin = 1 + 5 * band; bin < 6 + 5 * band; bin++) {
        const coefficient = 2 * Math.cos((2 * Math.PI * bin) / FRAMES);
        let [last, before] = [0, 0];
        for (let i = 0; i < FRAMES; i++)
          [last, before] = [samples[start + i] * WINDOW[i] + coefficient * last - before, last];
        energy += last * last + before * before - coefficient * last * before;
      }
      return 10 * Math.log10(energy);
    });
  const differences = [];
  for (let start = 0; start + FRAMES <= reference.length; start += FRAMES) {
    const theirs = levels(actual, start);
    differences.push(...levels(reference, start).map((level, band) => Math.abs(level - theirs[band])));
  }
  return differences.reduce((sum, value) => sum + value) / differences.length;
}
const WINDOW = Float64Array.from({ length: FRAMES }, (_, i) => Math.sin((Math.PI * i) / FRAMES) ** 2);

const conceal = (decoder) => decoder.conceal();

describe.skipIf(!hasCorpus)('at 20% loss on speech', () => {
  test('FEC comes closer to the lossless decode than concealment', () => {
    const packets = encodeSpeech({ bitrate: 32_000, fec: true });
    expect(packets.filter((packet) => inspectOpusPacket(packet).hasLbrr).length).toBeGreaterThan(100);
    const withFec = receive(packets, (decoder, next, ahead) =>
      ahead === 1 ? decoder.decodeFec(next) : decoder.conceal(),
    );
    const [fec, concealed] = [withFec, receive(packets, conceal)].map((audio) =>
      spectralDistance(decodeAll(packets), audio),
    );
    expect(fec).toBeLessThan(0.8 * concealed);
  });

  test('DRED comes closer than concealment, plain or deep', () => {
    const packets = encodeSpeech({ bitrate: 64_000, dredDuration: 1040 });
    const dred = new OpusDred({ sampleRate: 16_000 });
    const repaired = receive(packets, (decoder, next, ahead) => {
      dred.parse(next, { maxFrames: ahead * FRAMES });
      return decoder.decodeDred(dred, ahead * FRAMES, FRAMES);
    });
    const versions = [repaired, receive(packets, conceal), receive(packets, conceal, { complexity: 5 })];
    const [redundant, plain, deep] = versions.map((audio) => spectralDistance(decodeAll(packets), audio));
    expect(redundant).toBeLessThan(0.9 * Math.min(plain, deep));
    expect(maxDifference(versions[1], versions[2])).toBeGreaterThan(0.01);
  });

  test('the longest redundancy fills a gap of a whole second in one call', () => {
    const packets = encodeSpeech({ bitrate: 160_000, dredDuration: 1040 }, 2.5);
    const dred = new OpusDred({ sampleRate: 16_000 });
    const index = packets.findLastIndex((packet) => dred.parse(packet, { defer: true }) >= 16_000);
    const decoder = new OpusDecoder(format);
    for (const packet of packets.slice(0, index - 50)) decoder.decode(packet);
    expect(dred.reachFrames).toBeGreaterThanOrEqual(16_000);
    expect(() => decoder.decodeDred(dred, 16_000)).toThrow(failure('STATE', /process/));
    dred.process();
    const gap = new Float32Array(16_000);
    expect(decoder.decodeDredInto(dred, gap, 16_000)).toBe(16_000);
    const lossless = decodeAll(packets).subarray((index - 50) * FRAMES, index * FRAMES);
    expect(spectralDistance(lossless, gap)).toBeLessThan(0.5 * spectralDistance(lossless, new Float32Array(16_000)));
    expect(decoder.decodeDred(dred, 32_000).length).toBe(32_000);
  });

  test('enhancement changes speech from complexity 6, also when it is turned on late', () => {
    const packets = encodeSpeech({ bitrate: 9000, bandwidth: 'wide' }, 1.6);
    const [plain, off, lace, noLace] = [0, 5, 6, 7].map((complexity) => decodeAll(packets, { complexity }));
    expect(maxDifference(plain, off)).toBe(0);
    expect(Math.min(maxDifference(plain, lace), maxDifference(lace, noLace))).toBeGreaterThan(0.005);
    const decoder = new OpusDecoder(format);
    const late = joined(
      packets.map((packet, index) => Object.assign(decoder, { complexity: index < 20 ? 0 : 6 }).decode(packet)),
    );
    expect(maxDifference(lace.subarray(-3200), late.subarray(-3200))).toBeLessThan(0.2 * maxDifference(lace, plain));
  });
});

test('concealment continues a tone, for any multiple of 2.5 ms', async () => {
  const [encoder, decoder] = [new OpusEncoder(format), new OpusDecoder(format)];
  const packets = blocksOf(tones([400], 3200, 16_000), FRAMES).map((pcm) => encoder.encode(pcm));
  const [lost] = (await decoder.decodeBatch([...packets, null])).slice(-1);
  expect(lost).toMatchObject({ length: FRAMES, concealed: true });
  expect(rms(lost)).toBeGreaterThan(0.1);
  expect(decoder.conceal(4040).length).toBe(4040);
  expect(decoder.concealInto(new Int16Array(1000))).toBe(FRAMES);
  expect(decoder.decodeFecInto(packets[0], new Int16Array(4000), 2400)).toBe(2400);
  expect(() => decoder.conceal(100)).toThrow(failure('INVALID_ARGUMENT', /multiple of 40/));
  const dred = new OpusDred({ sampleRate: 16_000 });
  expect(dred.parse(packets[0])).toBe(0);
  expect(decoder.decodeDred(dred, FRAMES).length).toBe(FRAMES);
});
