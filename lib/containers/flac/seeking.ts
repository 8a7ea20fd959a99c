// Finding a place, and the end, from the numbers that the packets carry. The seek table adds nothing that is sure.
import type { FrameHeader } from '../../codecs/flac/frame-header.js';
import type { ByteReader } from '../../core/io/reader.js';
import { BoundarySearch, findPacketPair, type PacketPair } from './boundaries.js';

const FIRST_WINDOW_BYTES = 1 << 16;
/** Holds three of the longest packets: 65535 frames of eight channels and 32 bits. */
const LONGEST_WINDOW_BYTES = 1 << 23;
/** Below this, reading on is quicker than another step of bisection. */
const BISECTION_BYTES = 1 << 17;

/** The first two packets in a row from `offset` on. Leaves the reader at `offset`. */
export async function pairAt(reader: ByteReader, offset: number): Promise<PacketPair | undefined> {
  await reader.seek(offset);
  for (let bytes = FIRST_WINDOW_BYTES / 4; bytes <= LONGEST_WINDOW_BYTES; bytes *= 2) {
    const window = await reader.peek(bytes);
    const pair = findPacketPair(window);
    if (pair) return { ...pair, offset: offset + pair.offset };
    if (window.length < bytes) break;
  }
  return undefined;
}

/** The position of a packet in the stream that starts with `top`, or undefined if it is not coded alike. */
function positionOf(header: FrameHeader, { first, second }: PacketPair, isLast = false): number | undefined {
  const countsFrames = second.number - first.number === first.frames;
  const isAlike = header.sameFormat(first) && (countsFrames || isLast || header.frames === first.frames);
  return isAlike ? (header.number - first.number) * (countsFrames ? 1 : first.frames) : undefined;
}

/** The length of the stream, if its end is like its start. */
export async function measureFrames(reader: ByteReader, top: PacketPair): Promise<number | undefined> {
  const size = reader.size ?? 0;
  for (let bytes = FIRST_WINDOW_BYTES; bytes <= LONGEST_WINDOW_BYTES; bytes *= 2) {
    const from = Math.max(top.offset, size - bytes);
    await reader.seek(from);
    const tail = await reader.peek(size - from);
    const pair = findPacketPair(tail);
    if (!pair) continue;
    const search = new BoundarySearch();
    let [at, header] = [pair.offset, pair.first];
    for (let step = search.find(tail, at, header, true); step > 0; step = search.find(tail, at, header, true)) {
      [at, header, search.next] = [at + step, search.next, header];
      search.reset();
    }
    const position = positionOf(header, top, true);
    return position && position + (search.lastPacketBytes(tail, at) > 0 ? header.frames : 0);
  }
  return undefined;
}

/** A packet at or shortly before `frame`. */
export async function bisect(
  reader: ByteReader,
  top: PacketPair,
  frame: number,
): Promise<{ offset: number; position: number }> {
  let low = { offset: top.offset, position: 0 };
  for (let high = reader.size ?? 0; high - low.offset > BISECTION_BYTES; ) {
    const middle = Math.floor((low.offset + high) / 2);
    const pair = await pairAt(reader, middle);
    const position = pair && positionOf(pair.first, top);
    if (pair && position && position > low.position && position <= frame) low = { offset: pair.offset, position };
    else high = middle;
  }
  return low;
}
