// For tests of the streams that are a run of frames: MP3, ADTS and LOAS.
import { decode, decodeStream } from 'ossicle';
import { expect } from 'vitest';
import { inChunks } from './files.js';
import { maxDifference, seededRandom } from './signals.js';

export function noiseBytes(length: number, seed = 1) {
  const random = seededRandom(seed);
  return Buffer.from(Array.from({ length }, () => Math.floor(256 * random())));
}

export function expectSameAudio(actual: Float32Array, expected: Float32Array, tolerance = 0) {
  expect(actual.length).toBe(expected.length);
  expect(maxDifference(expected, actual)).toBeLessThanOrEqual(tolerance);
}

/** Decodes the bytes whole and in small chunks, checks that nothing differs, and returns the result. */
export async function decodeInAnyChunks(bytes: Uint8Array, sizes = [1, 1000]) {
  const whole = await decode(bytes);
  for (const size of sizes) {
    const chunked = await decode(inChunks(bytes, size));
    expectSameAudio(chunked.samples, whole.samples);
    expect(chunked.warnings.toSorted()).toEqual(whole.warnings.toSorted());
  }
  return whole;
}

/** Resolves once `frames` have been decoded from a source that sends `bytes` and then stays open. */
export async function framesWhileOpen(bytes: Uint8Array, frames: number) {
  async function* source() {
    yield bytes;
    await new Promise(() => {});
  }
  let decoded = 0;
  for await (const { samples, channels } of decodeStream(source())) {
    decoded += samples.length / channels;
    if (decoded >= frames) break;
  }
  return decoded;
}
