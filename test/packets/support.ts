import { readFileSync } from 'node:fs';
import { ffmpegDecode } from '../support/ffmpeg.js';
import { corpusPath } from '../support/files.js';

/** Whole blocks of `frames`, as views. */
export const blocksOf = ({ samples, channels }, frames: number) =>
  Array.from({ length: Math.floor(samples.length / channels / frames) }, (_, index) =>
    samples.subarray(index * frames * channels, (index + 1) * frames * channels),
  );

export function joined(parts) {
  const all = new (parts[0]?.constructor ?? Float32Array)(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => {
    all.set(part, at);
    return at + part.length;
  }, 0);
  return all;
}

export const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);
export const toInt16 = (samples: Float32Array) => Int16Array.from(samples, (sample) => Math.round(sample * 32767));
export const rms = (samples) => Math.sqrt(samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length);

export const roundTrip = (encoder, decoder, audio, frames: number) =>
  joined(blocksOf(audio, frames).map((pcm) => decoder.decode(encoder.encode(pcm))));

export const chunksOf = (bytes: Uint8Array, size: number) => [
  ...blocksOf({ samples: bytes, channels: 1 }, size),
  bytes.subarray(bytes.length - (bytes.length % size)),
];

/** For `toThrow` and `rejects`: an OssicleError with this code, and with a message that matches. */
export const failure = (code: string, message = /./) => ({
  asymmetricMatch: (error) => error?.name === 'OssicleError' && error.code === code && message.test(error.message),
  toString: () => `${code} ${message}`,
});

export const corpusBytes = (name: string) => readFileSync(corpusPath(name));

export const speech = (seconds: number, sampleRate = 16_000) => {
  const name = sampleRate > 16_000 ? 'speech-48k-vctk-a' : 'speech-16k-103-1240';
  const samples = ffmpegDecode(corpusPath(`source/${name}.flac`), [], ['-t', `${seconds}`, '-ar', `${sampleRate}`]);
  return { samples, sampleRate, channels: 1 };
};
