// The audio that the suites work on. ffmpeg prepares it, so that no peer reads files of our making.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { run } from '../scripts/support/project.mjs';
import type { BenchContext } from './harness.js';

export const RATE = 48_000;
export const QUIET = ['-nostdin', '-v', 'error', '-y'];

export const ffmpeg = (...args: string[]): string => run('ffmpeg', [...QUIET, ...args], { stdio: 'pipe' });

/** The sources whose names hold `word`, or all of them if none does. */
function sourcesFor({ sources }: BenchContext, word: string): string[] {
  const chosen = sources.filter((path) => basename(path).includes(word));
  return chosen.length > 0 ? chosen : sources;
}

/** A scratch file, made on first use. */
export function prepared(context: BenchContext, name: string, make: (path: string) => unknown): string {
  const path = context.scratch(name);
  if (!existsSync(path)) make(path);
  return path;
}

/** The music end to end, looped to `seconds`: 16-bit stereo at 48 kHz, as `wav` or as raw `s16le`. */
export function music(context: BenchContext, seconds: number, format = 'wav'): string {
  const loop = prepared(context, 'loop.s16le', (path) => {
    writeFileSync(path, '');
    for (const source of sourcesFor(context, 'music')) {
      ffmpeg('-i', source, '-vn', '-ac', '2', '-ar', `${RATE}`, '-f', 's16le', context.scratch('part'));
      writeFileSync(path, readFileSync(context.scratch('part')), { flag: 'a' });
    }
  });
  const input = ['-f', 's16le', '-ac', '2', '-ar', `${RATE}`, '-stream_loop', '-1', '-i', loop];
  return prepared(context, `music-${seconds}.${format}`, (path) =>
    ffmpeg(...input, '-t', `${seconds}`, '-f', format, path),
  );
}

/** Three seconds of speech in Ogg Opus, as a messenger sends it. */
export function voiceNote(context: BenchContext): string {
  const coding = ['-vn', '-ac', '1', '-ar', `${RATE}`, '-c:a', 'libopus', '-b:a', '24k', '-application', 'voip'];
  return prepared(context, 'note.ogg', (path) =>
    ffmpeg('-i', sourcesFor(context, 'speech-48k')[0], '-t', '3', ...coding, path),
  );
}

/** How close `output` is to `reference`, in dB, with ffmpeg decoding both. */
export function signalToNoise(context: BenchContext, reference: string, output: string): number {
  const [a, b] = [reference, output].map((path) => {
    ffmpeg('-i', path, '-f', 'f32le', context.scratch('decoded'));
    const { buffer, byteOffset, length } = readFileSync(context.scratch('decoded'));
    return new Float32Array(buffer, byteOffset, length / 4);
  });
  let [signal, noise] = [0, 0];
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    signal += a[i] * a[i];
    noise += (a[i] - b[i]) ** 2;
  }
  return 10 * Math.log10(signal / noise);
}
