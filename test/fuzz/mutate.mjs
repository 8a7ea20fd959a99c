/** Gives integers below its argument, the same ones for the same seed. */
export function randomIntegers(seed) {
  let state = seed;
  return (bound) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return Math.floor((((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32) * bound);
  };
}

const EDGES = [
  0, 1, 2, 7, 8, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0xffff, 0x10000, 0x7fffffff, 0x80000000, 0xfffffffe, 0xffffffff,
];

/** A damaged copy of `original`. `donor` is another file to take pieces from. */
export function mutate(original, donor, below) {
  let bytes = Buffer.from(original);
  for (let edits = 1 + below(1 + below(12)); edits > 0 && bytes.length > 8; edits--) {
    // Headers lie at the start, and some indexes and tags at the end.
    const span = Math.min([64, 1024, Infinity, Infinity][below(4)], bytes.length - 4);
    const at = below(8) === 0 ? bytes.length - 5 - below(span) : below(span);
    const width = 1 + below(4);
    const edge = EDGES[below(EDGES.length)] % 256 ** width;
    const length = 1 + below(below(2) ? 8 : 600);
    const splice = (piece, removed) => Buffer.concat([bytes.subarray(0, at), piece, bytes.subarray(at + removed)]);
    const edit = below(16);
    if (edit < 4) bytes[at] ^= 1 << below(8);
    else if (edit < 7) bytes[at] = below(256);
    else if (edit < 9) bytes.writeUIntBE(edge, at, width);
    else if (edit < 11) bytes.writeUIntLE(edge, at, width);
    else if (edit < 12) bytes[at] += below(9) - 4;
    else if (edit < 13) bytes = splice(Buffer.alloc(0), below(3) ? length : bytes.length);
    else if (edit < 14) bytes = splice(bytes.subarray(at, at + length), 0);
    else if (edit < 15) bytes = splice(donor.subarray(below(donor.length)).subarray(0, length), length);
    else bytes.fill(below(2) * 255, at, Math.min(bytes.length, at + length));
  }
  if (below(8) > 0) mendOggChecksums(bytes);
  return bytes;
}

/** Without this, a damaged page would be dropped before any other code saw it. */
function mendOggChecksums(bytes) {
  for (
    let page = bytes.indexOf('OggS');
    page >= 0 && page + 27 < bytes.length;
    page = bytes.indexOf('OggS', page + 4)
  ) {
    const lacing = bytes.subarray(page + 27, page + 27 + bytes[page + 26]);
    bytes.fill(0, page + 22, page + 26);
    let crc = 0;
    for (const byte of bytes.subarray(page, page + lacing.reduce((size, part) => size + part + 1, 27))) {
      crc ^= byte << 24;
      for (let bit = 0; bit < 8; bit++) crc = crc < 0 ? (crc << 1) ^ 0x04c11db7 : crc << 1;
    }
    bytes.writeInt32LE(crc, page + 22);
  }
}
