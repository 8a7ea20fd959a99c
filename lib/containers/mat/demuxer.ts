// Audio in a level 5 MAT-file, as STK has it: an array with a row for each channel, and the rate in a variable `fs`.
import { createInflate } from 'node:zlib';
import { blockFrames } from '../../core/audio.js';
import { hasText } from '../../core/bytes.js';
import { malformed, unsupported } from '../../core/errors.js';
import type { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { emptyMetadata } from '../../core/metadata.js';
import { type PacketBatch, singlePacket, type Track } from '../../core/packets.js';
import { readPcm } from '../blocks.js';
import { audioStream, type Demuxer } from '../container.js';
import { listVariables, type Variable } from './variables.js';

const HEADER_BYTES = 128;
const DEFAULT_RATE = 44_100;

export async function openDemuxer(reader: ByteReader, job: Job): Promise<Demuxer> {
  const header = await reader.read(HEADER_BYTES);
  if (hasText(header, 0, 'MATLAB 7.3')) throw unsupported('mat: version 7.3 is HDF5. Save the file with -v7.');
  const littleEndian = hasText(header, 126, 'IM');
  if (!littleEndian && !hasText(header, 126, 'MI')) throw malformed('mat: the header is cut or damaged.');
  // The rate may stand after the audio.
  await reader.spool();
  const variables = await listVariables(reader, littleEndian, job);
  const size = ({ rows, columns }: Variable): number => rows * columns;
  const rate = variables.find((variable) => variable.name.toLowerCase() === 'fs' && size(variable) === 1);
  const [audio] = variables.filter((variable) => variable !== rate).sort((a, b) => size(b) - size(a));
  if (!audio) throw unsupported('mat: the file has no array of real numbers to read as audio.');
  if (!rate) job.warn(`mat: the file has no variable fs, so its rate is taken to be ${DEFAULT_RATE} Hz.`);

  const { rows, columns, type, storage } = audio;
  // MATLAB's own audio functions have a column for each channel.
  const isPlanar = rows > columns && columns > 0;
  const [channels, frames] = isPlanar ? [columns, rows] : [rows, columns];
  const isPlainPcm = !audio.isCompressed && type === storage && (!isPlanar || channels === 1);
  const sampleRate = Math.round(rate?.first ?? DEFAULT_RATE);
  const track: Track = {
    codec: `pcm_${type.form}${type.bytes === 1 ? '' : isPlainPcm && !littleEndian ? 'be' : 'le'}`,
    sampleRate,
    channels,
    frames,
    bitsPerSample: 8 * type.bytes,
    bitrate: 8 * type.bytes * channels * sampleRate,
  };

  async function* converted(fromFrame: number): AsyncGenerator<PacketBatch> {
    const values = (await loadBody(reader, audio, job)).subarray(audio.valuesOffset);
    const view = new DataView(values.buffer, values.byteOffset, values.length);
    const [frameStep, channelStep] = isPlanar ? [1, frames] : [channels, 1];
    const count = Math.floor(values.length / storage.bytes);
    const present = Math.min(frames, Math.floor((count - 1 - (channels - 1) * channelStep) / frameStep) + 1);
    if (present < frames) job.damage('mat: the array is cut or damaged.');
    for (let position = fromFrame; position < present; position += blockFrames(track)) {
      const length = Math.min(blockFrames(track), present - position);
      const block = new type.Array(length * channels);
      for (let at = 0; at < length * channels; at++) {
        const index = (position + Math.floor(at / channels)) * frameStep + (at % channels) * channelStep;
        block[at] = storage.read(view, index * storage.bytes, littleEndian);
      }
      yield singlePacket(track, new Uint8Array(block.buffer), length, position);
    }
  }

  const region = { format: 'mat', start: audio.start + audio.valuesOffset, bytes: size(audio) * type.bytes };
  return {
    format: 'mat',
    streams: [audioStream(track)],
    metadata: emptyMetadata(),
    packets: (_, fromFrame) => (isPlainPcm ? readPcm(reader, region, track, fromFrame, job) : converted(fromFrame)),
  };
}

/** As much of a variable's body as can be read, and no more than its dimensions call for. */
async function loadBody(reader: ByteReader, variable: Variable, job: Job): Promise<Buffer> {
  const wanted = variable.valuesOffset + variable.rows * variable.columns * variable.storage.bytes;
  job.checkLimit('memoryBytes', wanted, 'mat: the size of an array that must be read whole');
  await reader.seek(variable.start);
  const body = await reader.read(variable.bytes);
  if (!variable.isCompressed) return body;
  const parts: Buffer[] = [];
  let total = 0;
  try {
    for await (const part of createInflate({ chunkSize: 1 << 18 }).end(body)) {
      job.throwIfStopped();
      parts.push(part);
      total += part.length;
      if (total >= wanted) break;
    }
  } catch {
    // The caller sees that the values fall short.
    job.throwIfStopped();
  }
  return Buffer.concat(parts);
}
