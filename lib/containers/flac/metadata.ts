// FLAC's metadata blocks (RFC 9639 §8), as both the native container and Ogg hold them.
import { concat, u8, u24be } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import { defaultLayout } from '../../core/layout.js';
import type { Metadata } from '../../core/metadata.js';
import { formatOf, type Track } from '../../core/packets.js';
import { type ChapterMark, chaptersFrom } from '../tags/chapter-marks.js';
import { readFlacPicture, writeFlacPicture } from '../tags/flac-picture.js';
import { readVorbisComment, writeVorbisComment } from '../tags/vorbis-comment.js';

export const BLOCK = { streamInfo: 0, padding: 1, seekTable: 3, comment: 4, cueSheet: 5, picture: 6 } as const;
export const BLOCK_HEADER_BYTES = 4;
export const LAST_BLOCK_FLAG = 0x80;
const MAX_BLOCK_BYTES = 2 ** 24 - 1;
const LAYOUT_FIELD = 'WAVEFORMATEXTENSIBLE_CHANNEL_MASK';

export const holdsTags = (type: number): boolean => type >= BLOCK.comment && type <= BLOCK.picture;

/** Adds what a block says to `metadata`, and a layout that it states to `track`. */
export function readTagBlock(type: number, body: Buffer, track: Track, metadata: Metadata, job: Job): void {
  if (type === BLOCK.picture) {
    const picture = readFlacPicture(body, job);
    if (picture) metadata.pictures.push(picture);
  } else if (type === BLOCK.cueSheet && metadata.chapters.length === 0) {
    metadata.chapters = chaptersFrom(cueSheetMarks(body, track.sampleRate));
  } else if (type === BLOCK.comment) {
    readVorbisComment(body, metadata, job);
    const mask = metadata.tags[LAYOUT_FIELD] ?? metadata.tags[LAYOUT_FIELD.toLowerCase()];
    if (/^0x[\da-f]{1,8}$/i.test(mask)) track.layout = Number(mask);
  }
}

/** Each track of a cue sheet starts at its index point 1. The last track is the lead-out. */
function cueSheetMarks(body: Buffer, sampleRate: number): ChapterMark[] {
  const marks: ChapterMark[] = [];
  for (let offset = 396, left = body[395] - 1; left > 0 && offset + 36 <= body.length; left--) {
    const end = Math.min(offset + 36 + 12 * body[offset + 35], body.length);
    let frames = Number(body.readBigUInt64BE(offset));
    for (let point = offset + 36; point + 12 <= end; point += 12) {
      if (body[point + 8] === 1) frames += Number(body.readBigUInt64BE(point));
    }
    marks.push({ start: frames / (sampleRate || 1), title: `Track ${body[offset + 8]}` });
    offset = end;
  }
  return marks;
}

export const writeBlock = (type: number, body: Uint8Array, isLast = false): Buffer =>
  concat(u8(type | (isLast ? LAST_BLOCK_FLAG : 0)), u24be(body.length), body);

/** The comment block, then a block for each picture. With `isLast`, no other block follows them. */
export function writeTagBlocks(metadata: Metadata, track: Track, isLast: boolean, job: Job): Buffer[] {
  const { layout, channels } = formatOf(track);
  const stated: Metadata['tags'] =
    layout === defaultLayout(channels) ? {} : { [LAYOUT_FIELD]: `0x${layout.toString(16)}` };
  const commentOf = (tags: Metadata['tags'], chapters: Metadata['chapters']): Buffer =>
    writeVorbisComment({ tags: { ...tags, ...stated }, chapters, pictures: [] }, job);
  const fits = (body: Buffer): boolean => {
    if (body.length > MAX_BLOCK_BYTES) job.warn('flac: tags or a picture of over 16 MiB were left out.');
    return body.length <= MAX_BLOCK_BYTES;
  };
  const comment = commentOf(metadata.tags, metadata.chapters);
  const bodies = [fits(comment) ? comment : commentOf({}, []), ...metadata.pictures.map(writeFlacPicture).filter(fits)];
  return bodies.map((body, index) =>
    writeBlock(index === 0 ? BLOCK.comment : BLOCK.picture, body, isLast && index === bodies.length - 1),
  );
}
