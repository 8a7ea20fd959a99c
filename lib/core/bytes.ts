/** A Buffer over the same memory. */
export const asBuffer = (view: ArrayBufferView): Buffer =>
  Buffer.isBuffer(view) ? view : Buffer.from(view.buffer, view.byteOffset, view.byteLength);

/** Whether the Latin-1 `text` stands at `offset`. */
export function hasText(bytes: Uint8Array, offset: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) if (bytes[offset + index] !== text.charCodeAt(index)) return false;
  return true;
}

export const latin1 = (text: string): Buffer => Buffer.from(text, 'latin1');
export const concat = (...parts: Uint8Array[]): Buffer => Buffer.concat(parts);

/** A writer of integers of one width. Negative values are stored in two's complement. */
const integers =
  (width: number, littleEndian: boolean) =>
  (...values: number[]): Buffer => {
    const out = Buffer.allocUnsafe(width * values.length);
    values.forEach((value, index) => {
      for (let byte = 0, rest = value; byte < width; byte++, rest = Math.floor(rest / 256)) {
        out[index * width + (littleEndian ? byte : width - 1 - byte)] = rest % 256;
      }
    });
    return out;
  };

export const u8 = integers(1, true);
export const u16le = integers(2, true);
export const u32le = integers(4, true);
export const u64le = integers(8, true);
export const u16be = integers(2, false);
export const u24be = integers(3, false);
export const u32be = integers(4, false);
export const u64be = integers(8, false);
