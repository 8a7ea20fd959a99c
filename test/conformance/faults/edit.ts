// Tools to plant one fault in a good file. They share no code with the checks.

export interface Planted {
  bytes: Buffer;
  offset: number;
}

/** The rule, the good file (a fixture's name, or its bytes), and the edit. An edit in place returns the offset alone. */
export type Fault = [rule: string, good: string | (() => Buffer), plant: (bytes: Buffer) => Planted | number];

export const join = (...parts: (Uint8Array | number[] | string)[]) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : Buffer.from(part))));

export const zeros = (count: number) => Buffer.alloc(count);

export function find(bytes: Buffer, needle: string | number[], from = 0) {
  const at = bytes.indexOf(join(needle), from);
  if (at < 0) throw new Error(`the file has no ${needle}`);
  return at;
}

/** Writes `content` at `offset + skip`, and returns `offset`. */
export function put(bytes: Buffer, offset: number, skip: number, content: Uint8Array | number[] | string) {
  bytes.set(join(content), offset + skip);
  return offset;
}

/** Inverts the byte at `offset + skip`, and returns `offset`. */
export const flip = (bytes: Buffer, offset: number, skip: number) => put(bytes, offset, skip, [~bytes[offset + skip]]);

/** Writes a big-endian bit field `skipBits` after `offset`, and returns `offset`. */
export function putBits(bytes: Buffer, offset: number, skipBits: number, count: number, value: number) {
  for (let index = 0; index < count; index++) {
    const bit = 8 * offset + skipBits + index;
    const mask = 0x80 >> (bit & 7);
    const isSet = Math.floor(value / 2 ** (count - 1 - index)) % 2 === 1;
    bytes[bit >> 3] = isSet ? bytes[bit >> 3] | mask : bytes[bit >> 3] & ~mask;
  }
  return offset;
}

/** Packs `[width, value]` fields, most significant bit first, and pads with zeros. */
export function packBits(...fields: number[][]) {
  const bytes = zeros(Math.ceil(fields.reduce((sum, [width]) => sum + width, 0) / 8));
  let position = 0;
  for (const [width, value] of fields) {
    putBits(bytes, 0, position, width, value);
    position += width;
  }
  return bytes;
}

export const be32 = (value: number) => packBits([32, value >>> 0]);
export const le32 = (value: number) => be32(value).reverse();
export const le16 = (value: number) => le32(value).subarray(0, 2);

export const insert = (bytes: Buffer, offset: number, content: Uint8Array | number[] | string): Planted => ({
  bytes: join(bytes.subarray(0, offset), content, bytes.subarray(offset)),
  offset,
});

export const remove = (bytes: Buffer, offset: number, end: number): Planted => ({
  bytes: join(bytes.subarray(0, offset), bytes.subarray(end)),
  offset,
});

/** Ends the file `keep` bytes after `offset`. */
export const cut = (bytes: Buffer, offset: number, keep: number): Planted => ({
  bytes: bytes.subarray(0, offset + keep),
  offset,
});

/** A CRC by its definition, one bit at a time, most significant first. */
export function crc(bytes: Uint8Array, width: number, polynomial: number) {
  let register = 0;
  for (const byte of bytes) {
    register ^= byte << 24;
    for (let bit = 0; bit < 8; bit++)
      register = register < 0 ? (register << 1) ^ (polynomial << (32 - width)) : register << 1;
  }
  return register >>> (32 - width);
}

/** Where each unit of a chain starts, given the size of the one at an offset. */
export function chain(bytes: Buffer, start: number, sizeAt: (offset: number) => number) {
  const offsets: number[] = [];
  for (let offset = start; offset < bytes.length; offset += sizeAt(offset)) offsets.push(offset);
  return offsets;
}
