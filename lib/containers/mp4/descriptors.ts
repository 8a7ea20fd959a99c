// The ES descriptor of ISO/IEC 14496-1 §7.2.6.5: the body of an `esds` box, and AAC's cookie in CAF.
import { concat, u8, u16be, u24be, u32be } from '../../core/bytes.js';

const TAG = { stream: 3, decoderConfig: 4, specificInfo: 5, syncLayer: 6 };
const AUDIO_STREAM = 0x15;

export const OBJECT_TYPE = { mpeg4Audio: 0x40, mpeg2Audio: 0x69, mpeg1Audio: 0x6b };

export interface DecoderConfig {
  objectType: number;
  /** For AAC, the AudioSpecificConfig. */
  specificInfo?: Uint8Array;
}

/** The body of the first descriptor with that tag. A size has seven bits in each of up to four bytes. */
function findDescriptor(bytes: Buffer, wanted: number): Buffer | undefined {
  for (let offset = 0; offset + 2 <= bytes.length; ) {
    const tag = bytes[offset++];
    let size = 0;
    for (let count = 0, more = true; more && count < 4; count++, offset++) {
      size = size * 128 + (bytes[offset] & 0x7f);
      more = bytes[offset] >= 0x80;
    }
    if (tag === wanted) return bytes.subarray(offset, offset + size);
    offset += size;
  }
  return undefined;
}

export function parseStreamDescriptor(bytes: Buffer): DecoderConfig | undefined {
  const stream = findDescriptor(bytes, TAG.stream);
  if (!stream) return undefined;
  // Three flags each add a field: the stream depended on, a URL, and the clock's stream.
  let offset = stream[2] & 0x80 ? 5 : 3;
  if (stream[2] & 0x40) offset += 1 + (stream[offset] ?? 0);
  if (stream[2] & 0x20) offset += 2;
  const config = findDescriptor(stream.subarray(offset), TAG.decoderConfig);
  if (!config?.length) return undefined;
  return { objectType: config[0], specificInfo: findDescriptor(config.subarray(13), TAG.specificInfo) };
}

function descriptor(tag: number, ...parts: Uint8Array[]): Buffer {
  const body = concat(...parts);
  const size = [21, 14, 7].map((shift) => 0x80 | ((body.length >> shift) & 0x7f));
  return concat(u8(tag, ...size, body.length & 0x7f), body);
}

export function writeStreamDescriptor(config: DecoderConfig, bufferBytes: number, bitrate: number): Buffer {
  const info = config.specificInfo ? [descriptor(TAG.specificInfo, config.specificInfo)] : [];
  const sizes = concat(u24be(bufferBytes), u32be(bitrate, bitrate));
  return descriptor(
    TAG.stream,
    u16be(0),
    u8(0),
    descriptor(TAG.decoderConfig, u8(config.objectType, AUDIO_STREAM), sizes, ...info),
    descriptor(TAG.syncLayer, u8(2)),
  );
}
