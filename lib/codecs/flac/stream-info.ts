import { BitReader, BitWriter } from '../../core/bits.js';
import { concat } from '../../core/bytes.js';
import { malformed } from '../../core/errors.js';
import type { Track } from '../../core/packets.js';
import { FrameHeader } from './frame-header.js';

export const STREAM_INFO_BYTES = 34;
const MD5_BYTES = 16;

/** RFC 9639 §8.2. A size, a length or an MD5 of zero is unknown. */
export interface StreamInfo {
  minPacketFrames: number;
  maxPacketFrames: number;
  minPacketBytes: number;
  maxPacketBytes: number;
  sampleRate: number;
  channels: number;
  bitsPerSample: number;
  frames: number;
  md5?: Uint8Array;
}

export function parseStreamInfo(bytes: Uint8Array): StreamInfo {
  if (bytes.length < STREAM_INFO_BYTES) throw malformed('flac: the STREAMINFO is missing or cut.');
  const bits = new BitReader(bytes, 'flac: the STREAMINFO');
  return {
    minPacketFrames: bits.read(16),
    maxPacketFrames: bits.read(16),
    minPacketBytes: bits.read(24),
    maxPacketBytes: bits.read(24),
    sampleRate: bits.read(20),
    channels: bits.read(3) + 1,
    bitsPerSample: bits.read(5) + 1,
    frames: bits.read(36),
    md5: bytes.subarray(STREAM_INFO_BYTES - MD5_BYTES, STREAM_INFO_BYTES),
  };
}

export function writeStreamInfo(info: StreamInfo): Buffer {
  const bits = new BitWriter()
    .write(16, info.minPacketFrames)
    .write(16, info.maxPacketFrames)
    .write(24, info.minPacketBytes)
    .write(24, info.maxPacketBytes)
    .write(20, info.sampleRate)
    .write(3, info.channels - 1)
    .write(5, info.bitsPerSample - 1)
    .write(36, info.frames < 2 ** 36 ? info.frames : 0);
  return concat(bits.toBytes(), info.md5 ?? new Uint8Array(MD5_BYTES));
}

/** The track that a STREAMINFO describes. It has no `frames`: inside another container, the stated length may be stale. */
export function flacTrack(streamInfo: Uint8Array): Track {
  const { sampleRate, channels, bitsPerSample } = parseStreamInfo(streamInfo);
  if (bitsPerSample < 4) throw malformed(`flac: a sample cannot have ${bitsPerSample} bits.`);
  return { codec: 'flac', sampleRate, channels, bitsPerSample, config: streamInfo.subarray(0, STREAM_INFO_BYTES) };
}

const header = new FrameHeader();

/** The frames that the packet at `offset` decodes to, or 0 if its header is invalid. */
export const flacPacketFrames = (data: Uint8Array, offset: number, size: number): number =>
  header.parse(data, offset, offset + size) ? header.frames : 0;
