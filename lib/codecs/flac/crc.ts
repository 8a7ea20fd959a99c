// The checksums of a FLAC packet. Over bytes that end in their own checksum, each comes to zero.

function tableFor(bits: number, polynomial: number): Uint16Array {
  return Uint16Array.from({ length: 256 }, (_, byte) => {
    let crc = byte << (bits - 8);
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc >> (bits - 1) ? polynomial : 0);
    return crc;
  });
}

const CRC8 = tableFor(8, 0x107);
const CRC16 = tableFor(16, 0x18005);

export function crc8(data: Uint8Array, from: number, to: number): number {
  let crc = 0;
  for (let at = from; at < to; at++) crc = CRC8[crc ^ data[at]];
  return crc;
}

export const crc16Step = (crc: number, byte: number): number => ((crc << 8) & 0xffff) ^ CRC16[(crc >> 8) ^ byte];

export function crc16(data: Uint8Array, from: number, to: number): number {
  let crc = 0;
  for (let at = from; at < to; at++) crc = crc16Step(crc, data[at]);
  return crc;
}
