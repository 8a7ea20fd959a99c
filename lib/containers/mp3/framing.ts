import { MPEG_HEADER_BYTES, type MpegHeader, parseMpegHeader } from '../../codecs/mp3/header.js';
import { type Framing, NEEDS_MORE } from '../framed/scanner.js';

/** The longest frame that mpg123 takes. */
const MAX_FREE_BYTES = 3460;
const MIN_FREE_BYTES = 48;
/** Audio data may look like a header by chance, but hardly this often in one frame. */
const MAX_FREE_GUESSES = 4;

/** The frames of MPEG audio. It learns the size of free-format frames, so each stream needs its own. */
export class MpegFraming implements Framing {
  readonly syncByte = 0xff;
  readonly headerBytes = MPEG_HEADER_BYTES;
  /** Without padding. */
  #freeBytes = 0;

  frameBytes(data: Uint8Array, offset: number): number {
    const header = parseMpegHeader(data, offset);
    if (!header) return 0;
    return header.packetBytes || (this.#freeBytes && this.#freeBytes + header.paddingBytes);
  }

  /** The version, the layer, the rate, and whether the format is free. */
  streamKey(data: Uint8Array, offset: number): number {
    return ((data[offset + 1] & 0xfe) << 8) | (data[offset + 2] & 0x0c) | Number(data[offset + 2] < 0x10);
  }

  firstFrameBytes(data: Uint8Array, offset: number, atEnd: boolean, isExpected: boolean): number {
    const header = parseMpegHeader(data, offset);
    if (!header) return 0;
    // Quiet PCM is full of what looks like free-format layers I and II.
    if (header.packetBytes > 0 || (header.layer !== 3 && !isExpected)) return header.packetBytes;
    return this.#measureFree(data, offset, header, atEnd);
  }

  /** A free-format frame reaches to the next header, if a third follows at the same distance. */
  #measureFree(data: Uint8Array, offset: number, header: MpegHeader, atEnd: boolean): number {
    const key = this.streamKey(data, offset);
    const isNext = (at: number): boolean =>
      data[at] === 0xff && this.streamKey(data, at) === key && parseMpegHeader(data, at)?.channels === header.channels;
    for (let size = MIN_FREE_BYTES, guesses = 0; size <= MAX_FREE_BYTES && guesses < MAX_FREE_GUESSES; size++) {
      if (offset + size + MPEG_HEADER_BYTES > data.length) return atEnd ? 0 : NEEDS_MORE;
      if (!isNext(offset + size)) continue;
      const unpadded = size - header.paddingBytes;
      const third = offset + size + unpadded + (parseMpegHeader(data, offset + size)?.paddingBytes ?? 0);
      if (third + MPEG_HEADER_BYTES > data.length && !atEnd) return NEEDS_MORE;
      if (third === data.length || isNext(third)) {
        this.#freeBytes = unpadded;
        return size;
      }
      guesses++;
    }
    return 0;
  }
}
