// What every format must do, whatever it is.
import { spawnSync } from 'node:child_process';
import { decode, OssicleError, probe } from 'ossicle';
import { expect } from 'vitest';
import { inChunks } from '../support/files.js';
import { maxDifference, seededRandom } from '../support/signals.js';

export const framesOf = ({ samples, channels }) => samples.length / channels;

export function expectSame(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance = 0) {
  expect(actual.length).toBe(expected.length);
  expect(maxDifference(expected, actual)).toBeLessThanOrEqual(tolerance);
}

/** Noise under a tone, on the grid of 16-bit samples. It compresses badly, so a short one makes a file to seek in. */
export function noisy(frames: number, sampleRate = 44_100, channels = 2) {
  const random = seededRandom(frames);
  const samples = new Float32Array(frames * channels);
  for (let at = 0; at < samples.length; at++) {
    const tone = Math.sin(Math.floor(at / channels) / (9 + (at % channels)));
    samples[at] = Math.round(9000 * tone + 4000 * (random() - 0.5)) / 32_768;
  }
  return { samples, sampleRate, channels };
}

export async function expectChunkingIgnored(bytes: Uint8Array, sizes = [1, 4099]) {
  const whole = await decode(bytes);
  for (const size of sizes) {
    const { samples, warnings } = await decode(inChunks(bytes, size));
    expectSame(samples, whole.samples);
    expect(warnings).toEqual(whole.warnings);
  }
}

/** Parts at several places must be those of the whole. */
export async function expectExactSeeks(input: Uint8Array | string, tolerance = 0) {
  const whole = await decode(input);
  const { sampleRate, channels } = whole;
  for (const fraction of [0.013, 0.41, 0.77, 0.995]) {
    const from = Math.floor(fraction * framesOf(whole));
    const part = await decode(input, { start: from / sampleRate, duration: 3001 / sampleRate, channels });
    expectSame(part.samples, whole.samples.subarray(from * channels, (from + 3001) * channels), tolerance);
  }
}

/** The share of the input that `use` reads. */
export async function shareRead(bytes: Uint8Array, use: (input: Blob) => Promise<unknown>) {
  let count = 0;
  class CountingBlob extends Blob {
    override slice(from: number, to: number) {
      count += Math.min(to, this.size) - from;
      return super.slice(from, to);
    }
  }
  await use(new CountingBlob([bytes]));
  return count / bytes.length;
}

/** Cut or changed anywhere, a file gives audio or an OssicleError. `repair` may mend checksums after the change. */
export async function expectSurvivesDamage(bytes: Uint8Array, rounds = 60, repair = (changed: Buffer) => changed) {
  const random = seededRandom(bytes.length);
  const place = () => Math.floor(random() ** 3 * bytes.length);
  for (let round = 0; round < rounds; round++) {
    const changed = Buffer.from(round % 3 === 0 ? bytes.subarray(0, place()) : bytes);
    for (let left = round % 3; left > 0; left--)
      changed[place()] = [0, 255, random() * 256][round % 7] ?? random() * 256;
    const input = repair(changed);
    const calls = [probe(input), decode(input, { start: round % 2 ? 0 : 0.01 }), decode(inChunks(input, 999))];
    for (const result of await Promise.allSettled(calls)) {
      if (result.status === 'rejected' && !(result.reason instanceof OssicleError)) throw result.reason;
    }
  }
}

/** A reference tool must succeed, and have nothing to warn of. */
export function expectAccepted(program: string, args: string[]) {
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: 'utf8' });
  expect(`${stdout}${stderr}`).not.toMatch(/warning|error/i);
  expect(status).toBe(0);
}

/** One transparent pixel. */
export const PIXEL = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAAC0lEQVR4nGNgAAIAAAUAAXpeqz8AAAAASUVORK5CYII=',
  'base64',
);

export const METADATA = {
  tags: { title: 'Ünï = "x"\nline', artist: '雪', album_artist: 'Various', track: '3', comment: 'note', Custom: 'a;b' },
  pictures: [{ mimeType: 'image/png', data: PIXEL, type: 3, description: 'front' }],
  chapters: [
    { start: 0, end: 0.25, title: 'One' },
    { start: 0.25, end: 1, title: 'Twö' },
  ],
};
