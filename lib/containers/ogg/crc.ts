// The page checksum of RFC 3533 §6, eight bytes to a step.

const POLYNOMIAL = 0x04c11db7;

/** Row n gives the checksum of a byte that n zero bytes follow. */
const TABLE = new Int32Array(8 * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? POLYNOMIAL : 0);
  TABLE[byte] = crc;
}
for (let index = 256; index < TABLE.length; index++) {
  TABLE[index] = (TABLE[index - 256] << 8) ^ TABLE[TABLE[index - 256] >>> 24];
}

/** Continues `crc` over a range of `data`. The result is signed. */
export function oggCrc(data: Uint8Array, from: number, to: number, crc = 0): number {
  let at = from;
  for (; at + 8 <= to; at += 8) {
    crc =
      TABLE[1792 + ((crc >>> 24) ^ data[at])] ^
      TABLE[1536 + (((crc >>> 16) & 255) ^ data[at + 1])] ^
      TABLE[1280 + (((crc >>> 8) & 255) ^ data[at + 2])] ^
      TABLE[1024 + ((crc & 255) ^ data[at + 3])] ^
      TABLE[768 + data[at + 4]] ^
      TABLE[512 + data[at + 5]] ^
      TABLE[256 + data[at + 6]] ^
      TABLE[data[at + 7]];
  }
  for (; at < to; at++) crc = (crc << 8) ^ TABLE[(crc >>> 24) ^ data[at]];
  return crc;
}
