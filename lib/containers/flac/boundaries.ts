// Where a FLAC packet ends. Nothing states its size: it runs up to the next header.
import { crc16Step } from '../../codecs/flac/crc.js';
import { FrameHeader, MAX_HEADER_BYTES } from '../../codecs/flac/frame-header.js';
import { hasText } from '../../core/bytes.js';

const SYNCS = [Buffer.of(0xff, 0xf8), Buffer.of(0xff, 0xf9)];
/** What may follow the last packet: tags, or another file. */
const TRAILERS = ['TAG', 'APETAGEX', 'ID3', 'fLaC'];
/** How far ahead a packet's number may be, to be believed although what stands before it is damaged. */
const MAX_LOST_PACKETS = 64;
const VERBATIM_SUBFRAME = 2;
export const MAX_PACKET_BYTES = 2 ** 24;

/** The size of a packet that is not compressed at all, which encoders have no reason to exceed. */
const plainBytes = (header: FrameHeader): number =>
  header.frames * header.channels * ((header.bitsPerSample || 32) / 8);

/**
 * Searches for the header that ends one packet. A header that carries the next number is taken at its word:
 * chance makes one in about 2^40 bytes, and the decoder checks the CRC anyway. Any other must prove itself.
 * Offsets count from the packet's start, so a search goes on where it stopped when more bytes have come.
 */
export class BoundarySearch {
  /** The header that `find` found. */
  next = new FrameHeader();
  /** Whether the packet before that header was seen to be whole. */
  isWhole = false;
  #from = 0;
  #crc = 0;
  #checked = 0;
  /** The last place at which the CRC came to zero, and the first such place before a trailer. */
  #lastEnd = 0;
  #trailer = 0;

  /** Call before the search in each packet. */
  reset(): void {
    this.#from = this.#crc = this.#checked = this.#lastEnd = this.#trailer = 0;
  }

  /** The distance from the packet at `start` to the next, or 0 if that is not among the bytes. */
  find(data: Buffer, start: number, header: FrameHeader, isFinal: boolean): number {
    const { next } = this;
    // Verbatim samples can spell anything, a header too.
    const skipped = data[start + header.bytes] === VERBATIM_SUBFRAME ? (header.frames * header.bitsPerSample) >> 3 : 0;
    const limit = isFinal ? data.length : data.length - MAX_HEADER_BYTES;
    const sync = SYNCS[Number(header.isVariable)];
    let at = start + Math.max(this.#from, header.bytes + skipped + 2);
    for (at = data.indexOf(sync, at); at >= 0 && at < limit; at = data.indexOf(sync, at + 1)) {
      if (!next.parse(data, at)) continue;
      this.isWhole = next.follows(header) || this.#check(data, start, at) === 0 || this.#trailer > 0;
      if (this.isWhole || this.#isLaterPacket(header, at - start)) return at - start;
    }
    this.#from = Math.max(0, limit - start);
    return 0;
  }

  /** The size of the packet that `find` ended at `distance`, without a trailer. */
  packetBytes(distance: number): number {
    return this.#trailer || distance;
  }

  /** The size of a packet that no header follows, or 0 if it is cut. */
  lastPacketBytes(data: Buffer, start: number): number {
    this.#check(data, start, data.length);
    return this.#trailer || this.#lastEnd;
  }

  #isLaterPacket(header: FrameHeader, distance: number): boolean {
    const step = (this.next.number - header.number) / (header.isVariable ? header.frames : 1);
    return (
      this.next.sameFormat(header) && ((step > 0 && step <= MAX_LOST_PACKETS) || distance > 2 * plainBytes(header))
    );
  }

  /** The CRC of the packet up to `end`. No byte is summed twice. */
  #check(data: Buffer, start: number, end: number): number {
    let crc = this.#crc;
    for (let at = start + this.#checked; at < end; ) {
      crc = crc16Step(crc, data[at++]);
      if (crc !== 0) continue;
      this.#lastEnd = at - start;
      if (this.#trailer === 0 && startsTrailer(data, at)) this.#trailer = at - start;
    }
    this.#checked = end - start;
    this.#crc = crc;
    return crc;
  }
}

const startsTrailer = (data: Buffer, at: number): boolean => TRAILERS.some((text) => hasText(data, at, text));

/** The offset of the first valid header from `from` up to `limit`, or -1. */
export function findHeader(data: Buffer, from: number, limit: number, header: FrameHeader): number {
  for (let at = from; at < limit; at++) if (data[at] === 0xff && header.parse(data, at)) return at;
  return -1;
}

/** Two packets in a row, which chance does not produce. */
export interface PacketPair {
  offset: number;
  first: FrameHeader;
  second: FrameHeader;
}

/** False headers are rare, so no more than this many lie inside one packet. */
const MAX_FALSE_HEADERS = 4;

/** The first header from `from` on that a later one follows. */
export function findPacketPair(data: Buffer, from = 0): PacketPair | undefined {
  const recent: { offset: number; first: FrameHeader }[] = [];
  for (let at = from; ; ) {
    const second = new FrameHeader();
    const offset = findHeader(data, at, data.length, second);
    if (offset < 0) return undefined;
    const found = recent.find(({ first }) => second.follows(first));
    if (found) return { ...found, second };
    if (recent.push({ offset, first: second }) > MAX_FALSE_HEADERS) recent.shift();
    at = offset + second.bytes;
  }
}
