// The page of RFC 3533 §6.
import { oggCrc } from './crc.js';

export const CAPTURE_PATTERN = Buffer.from('OggS\0', 'latin1');
/** Offsets in the header. The lacing values follow the count of segments. */
export const FIELD = { flags: 5, granule: 6, serial: 14, sequence: 18, crc: 22, segments: 26, lacing: 27 } as const;
export const FLAG = { continued: 1, first: 2, last: 4 } as const;
/** The most segments in a page, and the most bytes in a segment. A shorter segment ends its packet. */
export const MAX_SEGMENT = 255;
/** The granule position of a page on which no packet ends. */
export const NO_GRANULE = -1;

export interface Page {
  /** In the input. */
  offset: number;
  bytes: number;
  flags: number;
  granule: number;
  serial: number;
  sequence: number;
  lacing: Uint8Array;
  body: Buffer;
}

const BLANK_CRC = new Uint8Array(4);

/** The checksum of the page at `start`, whatever its own checksum field holds. */
export const pageCrc = (data: Uint8Array, start: number, end: number): number =>
  oggCrc(data, start + FIELD.segments, end, oggCrc(BLANK_CRC, 0, 4, oggCrc(data, start, start + FIELD.crc)));
