import { be32, crc, cut, type Fault, find, flip, insert, join, packBits, put, putBits, remove, zeros } from './edit.js';

const STREAMINFO = 4;
const SEEK_TABLE = 42;

/** The frame of this number in a 48 kHz file with blocks of 4096. */
function frameAt(bytes: Buffer, number: number) {
  let at = find(bytes, [0xff, 0xf8, 0xca]);
  while (bytes[at + 4] !== number || crc(bytes.subarray(at, at + 6), 8, 7) !== 0)
    at = find(bytes, [0xff, 0xf8, 0xca], at + 1);
  return at;
}

const addBlock = (type: number, body: Buffer) => (bytes: Buffer) =>
  insert(bytes, SEEK_TABLE, join(packBits([8, type], [24, body.length]), body));

const CONSTANT = [
  [8, 0],
  [16, 5],
];

/** A frame of mono 16-bit audio, 16 samples long unless told otherwise. */
export function frame(number: number, subframe = CONSTANT, { rateCode = 10, blockSize = 16 } = {}) {
  const header = packBits([16, 0xfff8], [4, 7], [4, rateCode], [4, 0], [4, 8], [8, number], [16, blockSize - 1]);
  const body = join(header, [crc(header, 8, 7)], packBits(...subframe));
  return join(body, packBits([16, crc(body, 16, 0x8005)]));
}

export const streamOf = (frames: Buffer[], blockSize = 16) =>
  join(
    'fLaC',
    [0x80, 0, 0, 34],
    packBits([16, blockSize], [16, blockSize], [48, 0], [20, 48_000], [3, 0], [5, 15], [36, 0]),
    zeros(16),
    ...frames,
  );

const tiny = () => streamOf([frame(0)]);
const append = (second: Buffer) => (bytes: Buffer) => insert(bytes, bytes.length, second);
const FIRST_ORDER = [8, 9 << 1];
const ESCAPED = [
  [2, 0],
  [4, 0],
  [4, 15],
];

export const FLAC_FAULTS: Fault[] = [
  ['flac.signature', 'flac.flac', (bytes) => remove(bytes, 0, frameAt(bytes, 0))],
  ['flac.metadata', 'flac.flac', addBlock(127, zeros(4))],
  ['flac.metadata', 'flac.flac', (bytes) => cut(bytes, SEEK_TABLE, 10)],
  ['flac.streaminfo', 'flac.flac', (bytes) => put(bytes, STREAMINFO, 4, [0, 15])],
  ['flac.streaminfo', 'flac.flac', (bytes) => insert(bytes, STREAMINFO, [1, 0, 0, 0])],
  ['flac.padding', 'flac.flac', addBlock(1, join([0, 1]))],
  ['flac.seek-table', 'flac.flac', (bytes) => put(bytes, SEEK_TABLE + 4 + 18, 0, zeros(8))],
  ['flac.seek-point', 'flac.flac', (bytes) => flip(bytes, SEEK_TABLE + 4 + 18, 15)],
  ['flac.cuesheet', 'flac.flac', addBlock(5, join(zeros(395), [2], zeros(36)))],
  ['flac.picture', 'flac.flac', addBlock(6, join(zeros(28), be32(9), zeros(8)))],
  ['flac.sync', 'flac.flac', (bytes) => insert(bytes, frameAt(bytes, 2), 'some junk')],
  ['flac.frame-header', tiny, append(frame(1, CONSTANT, { rateCode: 15 }))],
  ['flac.header-crc', 'flac.flac', (bytes) => flip(bytes, frameAt(bytes, 2), 5)],
  ['flac.frame-crc', 'flac.flac', (bytes) => flip(bytes, frameAt(bytes, 3), -1) && frameAt(bytes, 2)],
  ['flac.frame-number', 'flac.flac', (bytes) => remove(bytes, frameAt(bytes, 2), frameAt(bytes, 3))],
  ['flac.subframe', 'flac.flac', (bytes) => put(bytes, frameAt(bytes, 2), 6, [2 << 1])],
  ['flac.subframe', tiny, append(frame(1, [[8, 32 << 1], [16, 0], [4, 3], [5, 31], [4, 1], ...ESCAPED, [5, 0]]))],
  ['flac.residual', tiny, append(frame(1, [FIRST_ORDER, [16, 0], [2, 2], [4, 0]]))],
  ['flac.residual', tiny, append(frame(1, [FIRST_ORDER, [16, 0], [2, 0], [4, 4]]))],
  ['flac.sample-range', tiny, append(frame(1, [FIRST_ORDER, [16, 32_760], ...ESCAPED, [5, 2], [30, 0x15555555]]))],
  ['flac.truncated', 'flac.flac', (bytes) => cut(bytes, frameAt(bytes, 3), 100)],
  ['flac.bounds', tiny, append(frame(1, CONSTANT, { blockSize: 17 }))],
  ['flac.format', 'flac.flac', (bytes) => putBits(bytes, STREAMINFO, 8 * 14, 20, 44_100) && frameAt(bytes, 0)],
  ['flac.format-change', tiny, append(frame(1, CONSTANT, { rateCode: 9 }))],
  ['flac.sample-count', 'flac.flac', (bytes) => flip(bytes, STREAMINFO, 21)],
  ['flac.md5', 'flac.flac', (bytes) => flip(bytes, STREAMINFO, 30)],
  ['flac.md5', 'flac.mp4', (bytes) => flip(bytes, find(bytes, 'dfLa') + 8, 30)],
  ['flac.subset', tiny, append(frame(1, CONSTANT, { rateCode: 0 }))],
];
