// The picture structure of RFC 9639 §8.8, which Ogg carries too, in base64.
import { concat, u32be } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import type { Picture } from '../../core/metadata.js';

const FRONT_COVER = 3;
/** Width, height, colour depth and palette size. They are only informative, and 0 stands for unknown. */
const GEOMETRY_BYTES = 16;

/** Warns and returns undefined if the structure is cut. */
export function readFlacPicture(block: Buffer, job: Job): Picture | undefined {
  let offset = 4;
  const field = (gap = 0): Buffer | undefined => {
    const start = offset + gap + 4;
    offset = start <= block.length ? start + block.readUInt32BE(start - 4) : Infinity;
    return offset <= block.length ? block.subarray(start, offset) : undefined;
  };
  const [mimeType, description, data] = [field(), field(), field(GEOMETRY_BYTES)];
  if (!mimeType || !description || !data) {
    job.warn('tags: a picture is cut, and was left out.');
    return undefined;
  }
  job.checkLimit('coverBytes', data.length, 'the size of a picture');
  return {
    mimeType: mimeType.toString('latin1'),
    data: Buffer.from(data),
    type: Math.min(block.readUInt32BE(0), 255),
    description: description.toString(),
  };
}

export function writeFlacPicture({ mimeType, data, type = FRONT_COVER, description = '' }: Picture): Buffer {
  const field = (bytes: Uint8Array): Buffer => concat(u32be(bytes.length), bytes);
  return concat(
    u32be(type),
    field(Buffer.from(mimeType)),
    field(Buffer.from(description)),
    Buffer.alloc(GEOMETRY_BYTES),
    field(data),
  );
}
