// The frame without audio that may start an MP3 stream: Xing or Info with LAME's extension, or Fraunhofer's VBRI.
import { MPEG_HEADER_BYTES, type MpegHeader } from '../../codecs/mp3/header.js';
import { hasText } from '../../core/bytes.js';

/** Of the synthesis filter bank. LAME's fields leave it out. */
export const DECODER_DELAY_FRAMES = 529;
export const XING_FLAG = { packets: 1, bytes: 2, toc: 4, quality: 8 };
export const XING_TOC_BYTES = 100;
export const LAME_TAG_BYTES = 36;
const VBRI_OFFSET = 36;

export interface StreamSummary {
  /** The frames that follow this one. */
  packets?: number;
  /** Of all frames, this one included. */
  bytes?: number;
  /** Of encoder and decoder together. */
  delayFrames: number;
  /** What to drop from the end of the decoder's output. */
  paddingFrames: number;
  isConstant: boolean;
}

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0xa001 : 0);
  return crc;
});

/** CRC-16/ARC, which LAME uses for its tag and for the audio. */
export function lameCrc(bytes: Uint8Array, crc = 0): number {
  for (let index = 0; index < bytes.length; index++) crc = (crc >> 8) ^ CRC_TABLE[(crc ^ bytes[index]) & 0xff];
  return crc;
}

/** The summary in the frame at `offset`, or undefined if the frame is audio. */
export function parseSummary(
  data: Buffer,
  offset: number,
  bytes: number,
  header: MpegHeader,
): StreamSummary | undefined {
  if (header.layer !== 3) return undefined;
  // LAME ignores the CRC when it places the tag; other writers do not.
  const start = MPEG_HEADER_BYTES + header.sideInfoBytes;
  for (let at = start; at <= start + (header.hasCrc ? 2 : 0) && at + 8 <= bytes; at += 2) {
    if (hasText(data, offset + at, 'Xing') || hasText(data, offset + at, 'Info')) {
      return parseXing(data.subarray(offset, offset + bytes), at);
    }
  }
  const vbri = offset + VBRI_OFFSET;
  if (VBRI_OFFSET + 18 > bytes || !hasText(data, vbri, 'VBRI')) return undefined;
  // Writers disagree on whether its count includes this frame, and on what its delay means.
  return { delayFrames: 0, paddingFrames: 0, isConstant: false };
}

function parseXing(frame: Buffer, start: number): StreamSummary {
  const flags = frame[start + 7];
  let at = start + 8;
  const field = (flag: number, width: number): number | undefined => {
    if (!(flags & flag)) return undefined;
    at += width;
    return (at <= frame.length && frame.readUInt32BE(at - width)) || undefined;
  };
  const [packets, bytes] = [field(XING_FLAG.packets, 4), field(XING_FLAG.bytes, 4)];
  field(XING_FLAG.toc, XING_TOC_BYTES);
  field(XING_FLAG.quality, 4);
  const summary = { packets, bytes, delayFrames: 0, paddingFrames: 0, isConstant: hasText(frame, start, 'Info') };
  if (at + LAME_TAG_BYTES > frame.length) return summary;
  // LAME has had these fields since 3.90. Any other writer proves them by its checksum.
  const isKnown = /^(LAME(?!3\.[0-8]\d(?!\d))|L3\.9|Lav[fc])/.test(frame.toString('latin1', at, at + 9));
  const crcAt = at + LAME_TAG_BYTES - 2;
  if (!isKnown && (frame[at] === 0 || lameCrc(frame.subarray(0, crcAt)) !== frame.readUInt16BE(crcAt))) return summary;
  const trims = frame.readUIntBE(at + 21, 3);
  summary.delayFrames = (trims >> 12) + DECODER_DELAY_FRAMES;
  summary.paddingFrames = Math.max(0, (trims & 0xfff) - DECODER_DELAY_FRAMES);
  return summary;
}

/** iTunes's gapless comment, which holds the delay, the padding and the length in hexadecimal. */
export function parseItunesSummary(
  comment: string | undefined,
  { packetFrames }: MpegHeader,
): StreamSummary | undefined {
  const [, delay, padding, frames] = (comment ?? '')
    .trim()
    .split(/\s+/, 4)
    .map((field) => Number(`0x${field}`));
  if (!(frames > 0 && frames < 2 ** 48 && delay <= 0x4000 && padding <= 0x4000)) return undefined;
  const packets = Math.ceil((delay + frames + padding) / packetFrames);
  const delayFrames = delay + DECODER_DELAY_FRAMES;
  const paddingFrames = Math.max(0, packets * packetFrames - delayFrames - frames);
  return { packets, delayFrames, paddingFrames, isConstant: false };
}
