// The header of a FLAC packet, which RFC 9639 §9.1 calls a frame.
import { crc8 } from './crc.js';

export const MAX_HEADER_BYTES = 16;
/** Where the coded number starts. */
export const NUMBER_OFFSET = 4;

const RATES = [0, 88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];
const RESERVED = -1;
const DEPTHS = [0, 8, 12, RESERVED, 16, 20, 24, 32];

/** One object serves for header after header. Its fields mean something only after `parse` has returned true. */
export class FrameHeader {
  /** Whether packets may differ in length. `number` then counts frames instead of packets. */
  isVariable = false;
  number = 0;
  frames = 0;
  /** 0 if only the STREAMINFO has it. */
  sampleRate = 0;
  channels = 0;
  /** 0 if only the STREAMINFO has it. */
  bitsPerSample = 0;
  numberBytes = 0;
  /** The size of the header, with its CRC. */
  bytes = 0;

  /** Whether a whole and valid header lies between `offset` and `end`. */
  parse(data: Uint8Array, offset: number, end: number = data.length): boolean {
    if (end - offset < 6 || data[offset] !== 0xff || (data[offset + 1] & 0xfe) !== 0xf8) return false;
    const lengthCode = data[offset + 2] >> 4;
    const rateCode = data[offset + 2] & 15;
    const channelCode = data[offset + 3] >> 4;
    this.bitsPerSample = DEPTHS[(data[offset + 3] >> 1) & 7];
    if (lengthCode === 0 || rateCode === 15 || channelCode > 10) return false;
    if (this.bitsPerSample === RESERVED || data[offset + 3] & 1) return false;
    this.isVariable = (data[offset + 1] & 1) === 1;
    this.channels = channelCode < 8 ? channelCode + 1 : 2;

    // The number is coded as UTF-8 codes a character, extended to 36 bits.
    const leadingOnes = Math.clz32(~(data[offset + NUMBER_OFFSET] << 24));
    if (leadingOnes === 1 || leadingOnes > 7) return false;
    this.numberBytes = leadingOnes || 1;
    const lengthAt = offset + NUMBER_OFFSET + this.numberBytes;
    const rateAt = lengthAt + (lengthCode === 6 ? 1 : lengthCode === 7 ? 2 : 0);
    const crcAt = rateAt + (rateCode < 12 ? 0 : rateCode === 12 ? 1 : 2);
    if (crcAt >= end || crc8(data, offset, crcAt) !== data[crcAt]) return false;
    this.number = data[offset + NUMBER_OFFSET] & (0x7f >> leadingOnes);
    for (let at = offset + NUMBER_OFFSET + 1; at < lengthAt; at++) {
      if (data[at] >> 6 !== 2) return false;
      this.number = this.number * 64 + (data[at] & 63);
    }

    if (rateAt > lengthAt) this.frames = field(data, lengthAt, rateAt) + 1;
    else this.frames = lengthCode === 1 ? 192 : (lengthCode < 6 ? 144 : 1) << lengthCode;
    const rateUnit = rateCode === 12 ? 1000 : rateCode === 13 ? 1 : 10;
    this.sampleRate = rateCode < 12 ? RATES[rateCode] : field(data, rateAt, crcAt) * rateUnit;
    this.bytes = crcAt + 1 - offset;
    return true;
  }

  sameFormat(other: FrameHeader): boolean {
    return (
      this.sampleRate === other.sampleRate &&
      this.channels === other.channels &&
      this.bitsPerSample === other.bitsPerSample
    );
  }

  /** Encoders from before the `isVariable` flag count frames without setting it. */
  follows(previous: FrameHeader): boolean {
    const step = this.number - previous.number;
    return this.sameFormat(previous) && (step === previous.frames || (step === 1 && !this.isVariable));
  }
}

/** Whether the bytes start with a packet that describes itself in full. No usual ADTS header passes for one. */
export function startsWithPacket(bytes: Uint8Array): boolean {
  const header = new FrameHeader();
  return header.parse(bytes, 0) && header.sampleRate > 0 && header.bitsPerSample > 0;
}

const field = (data: Uint8Array, from: number, to: number): number =>
  to - from === 1 ? data[from] : (data[from] << 8) | data[from + 1];

/** Writes a header's coded number, and returns the offset after it. */
export function writeNumber(out: Uint8Array, offset: number, number: number): number {
  let bytes = 1;
  if (number >= 128) for (bytes = 2; number >= 2 ** (5 * bytes + 1); ) bytes++;
  let rest = number;
  for (let index = bytes - 1; index > 0; index--, rest = Math.floor(rest / 64))
    out[offset + index] = 0x80 | (rest % 64);
  out[offset] = bytes === 1 ? rest : (0xff00 >> bytes) | rest;
  return offset + bytes;
}
