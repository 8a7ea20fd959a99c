import { Fault } from '../audit.js';
import { hex, u16be } from '../bytes.js';
import { crc8 } from '../crc.js';

export interface FrameHeader {
  end: number;
  isVariable: boolean;
  /** The number of the frame, or of its first sample where the block size is variable. */
  number: number;
  blockSize: number;
  /** 0 where the header leaves it to streaminfo; likewise `bitDepth`. */
  sampleRate: number;
  bitDepth: number;
  channels: number;
  stereo: 'independent' | 'left-side' | 'side-right' | 'mid-side';
}

const SAMPLE_RATES = [0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000];
const BIT_DEPTHS = [0, 8, 12, 0, 16, 20, 24, 32];
const STEREO_MODES = ['left-side', 'side-right', 'mid-side'] as const;

export const hasFrameSync = (bytes: Uint8Array, at: number): boolean =>
  bytes[at] === 0xff && bytes[at + 1] >> 1 === 0x7c;

const illegal = (message: string): Fault => new Fault('flac.frame-header', message);

export function readFrameHeader(bytes: Uint8Array, start: number, limit: number): FrameHeader | Fault {
  if (limit - start < 6) return new Fault('flac.truncated', `${limit - start} bytes are too few for a frame`);
  if (!hasFrameSync(bytes, start)) return new Fault('flac.sync', 'there is no sync code where a frame is due');
  const sizeCode = bytes[start + 2] >> 4;
  const rateCode = bytes[start + 2] & 15;
  const channelCode = bytes[start + 3] >> 4;
  const depthCode = (bytes[start + 3] >> 1) & 7;
  if (sizeCode === 0) return illegal('block size code 0 is reserved');
  if (rateCode === 15) return illegal('sample rate code 15 is forbidden');
  if (channelCode > 10) return illegal(`channel code ${channelCode} is reserved`);
  if (depthCode === 3 || bytes[start + 3] & 1)
    return illegal('the bit depth code is reserved, or the reserved bit is set');

  // The number is coded like UTF-8, stretched to 36 bits.
  let at = start + 4;
  const leadingOnes = Math.clz32(~(bytes[at] << 24));
  if (leadingOnes === 1 || leadingOnes === 8) return illegal('the coded number is malformed');
  let number = bytes[at++] & (0x7f >> leadingOnes);
  for (let index = 1; index < leadingOnes; index++) {
    if (at < limit && bytes[at] >> 6 !== 2) return illegal('the coded number is malformed');
    number = number * 64 + (bytes[at++] & 0x3f);
  }

  const field = (size: number): number => {
    at += size;
    return size === 1 ? bytes[at - 1] : u16be(bytes, at - 2);
  };
  let blockSize = sizeCode >= 8 ? 1 << sizeCode : sizeCode === 1 ? 192 : 144 << sizeCode;
  if (sizeCode === 6 || sizeCode === 7) blockSize = field(sizeCode - 5) + 1;
  const sampleRate =
    SAMPLE_RATES[rateCode] ?? (rateCode === 12 ? field(1) * 1000 : field(2) * (rateCode === 14 ? 10 : 1));
  if (at >= limit) return new Fault('flac.truncated', 'the frame ends within its header');
  const actual = crc8(bytes, start, at);
  if (actual !== bytes[at]) {
    return new Fault('flac.header-crc', `the CRC is ${hex(bytes[at])}; the header gives ${hex(actual)}`);
  }
  if (blockSize === 65536) return illegal('the block size 65536 is forbidden');
  return {
    end: at + 1,
    isVariable: (bytes[start + 1] & 1) === 1,
    number,
    blockSize,
    sampleRate,
    bitDepth: BIT_DEPTHS[depthCode],
    channels: channelCode < 8 ? channelCode + 1 : 2,
    stereo: channelCode < 8 ? 'independent' : STEREO_MODES[channelCode - 8],
  };
}
