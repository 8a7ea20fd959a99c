// Ogg pages for tests, straight from RFC 3533.

export function pagesOf(file: Buffer) {
  const pages = [];
  for (let at = 0; at + 27 <= file.length && file.toString('latin1', at, at + 4) === 'OggS'; ) {
    const lacing = file.subarray(at + 27, at + 27 + file[at + 26]);
    const bytes = file.subarray(at, at + 27 + lacing.length + lacing.reduce((total, size) => total + size, 0));
    pages.push({ bytes, offset: at, flags: file[at + 5], granule: Number(file.readBigInt64LE(at + 6)) });
    at += bytes.length;
  }
  return pages;
}

/** Gives each page the checksum of what it now holds. */
export function resealed(file: Buffer) {
  for (const { bytes } of pagesOf(file)) {
    bytes.writeInt32LE(0, 22);
    let crc = 0;
    for (const byte of bytes) {
      crc ^= byte << 24;
      for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
    }
    bytes.writeInt32LE(crc, 22);
  }
  return file;
}
