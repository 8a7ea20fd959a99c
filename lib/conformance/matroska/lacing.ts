import { vintBytes, vintValue } from './ebml.js';

export const XIPH_LACING = 1;
const FIXED_LACING = 2;

/**
 * Where laced packets start, followed by `end`. `bytes[start]` is their count less one. Undefined if the sizes do not
 * fit.
 */
export function laceBounds(bytes: Uint8Array, start: number, end: number, lacing: number): number[] | undefined {
  if (start >= end) return undefined;
  const count = bytes[start] + 1;
  let at = start + 1;
  if (lacing === FIXED_LACING && (end - at) % count !== 0) return undefined;
  const sizes: number[] = [];
  while (sizes.length < count - 1) {
    let size = 0;
    if (lacing === FIXED_LACING) {
      size = (end - at) / count;
    } else if (lacing === XIPH_LACING) {
      do size += bytes[at];
      while (bytes[at++] === 255 && at < end);
    } else {
      // After the first, each size is a signed difference.
      const length = vintBytes(bytes[at]);
      if (length > 8) return undefined;
      size = vintValue(bytes, at, length);
      if (sizes.length > 0) size += sizes[sizes.length - 1] - (2 ** (7 * length - 1) - 1);
      at += length;
    }
    if (at > end || !(size >= 0)) return undefined;
    sizes.push(size);
  }
  const bounds = [at];
  for (const size of sizes) bounds.push(bounds[bounds.length - 1] + size);
  return bounds[bounds.length - 1] <= end ? [...bounds, end] : undefined;
}
