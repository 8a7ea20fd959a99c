// Vorbis comments: the tags of Ogg and FLAC (Vorbis I §5, RFC 9639 §8.6), with Xiph's picture and chapter fields.
import { concat, u32le } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import { type Metadata, setTag } from '../../core/metadata.js';
import { type ChapterMark, chaptersFrom } from './chapter-marks.js';
import { readFlacPicture, writeFlacPicture } from './flac-picture.js';

const VENDOR = 'ossicle';
const PICTURE_FIELD = 'METADATA_BLOCK_PICTURE';
const CHAPTER_FIELD = /^CHAPTER(\d{2,})(NAME)?$/;
const LEGAL_FIELD = /^[\x20-\x3c\x3e-\x7d]+$/;

/** The field of each common tag. Any other tag keeps its name, and its case. */
const FIELDS = new Map([
  ['album_artist', 'ALBUMARTIST'],
  ['track', 'TRACKNUMBER'],
  ['disc', 'DISCNUMBER'],
  ...`title artist album date genre comment description composer performer copyright encoder encoded_by language
    lyrics publisher grouping compilation`
    .split(/\s+/)
    .map((name): [string, string] => [name, name.toUpperCase()]),
]);
const NAMES = new Map([...FIELDS].map(([name, field]) => [field, name]));

/** Calls `visit` for each comment that is whole. Returns false if the block is cut. */
function forEachComment(block: Buffer, visit: (field: string, value: Buffer) => void): boolean {
  let offset = block.length >= 4 ? 8 + block.readUInt32LE(0) : Infinity;
  if (offset > block.length) return false;
  for (let left = block.readUInt32LE(offset - 4); left > 0; left--) {
    const start = offset + 4;
    offset = start <= block.length ? start + block.readUInt32LE(offset) : Infinity;
    if (offset > block.length) return false;
    if (offset - start < 2) continue;
    const comment = block.subarray(start, offset);
    const equals = comment.indexOf(0x3d);
    if (equals > 0) visit(comment.toString('utf8', 0, equals), comment.subarray(equals + 1));
  }
  return true;
}

function parseTime(text: string): number | undefined {
  const match = /^(\d{1,6}):(\d\d?):(\d\d?(?:\.\d+)?)$/.exec(text.trim());
  return match
    ? Math.round(1e6 * (3600 * Number(match[1]) + 60 * Number(match[2]) + Number(match[3]))) / 1e6
    : undefined;
}

function formatTime(seconds: number): string {
  const total = Math.round(seconds * 1000);
  const pad = (value: number, digits = 2): string => String(Math.floor(value)).padStart(digits, '0');
  return `${pad(total / 3.6e6)}:${pad((total / 6e4) % 60)}:${pad((total / 1000) % 60)}.${pad(total % 1000, 3)}`;
}

/** Adds what the block holds to `metadata`. The values of a repeated field are joined with `;`. */
export function readVorbisComment(block: Buffer, metadata: Metadata, job: Job): void {
  job.checkLimit('tagBytes', block.length, 'the size of the Vorbis comments');
  const fields = new Map<string, { name: string; values: Set<string> }>();
  const chapters = new Map<number, Partial<ChapterMark>>();
  const isWhole = forEachComment(block, (spelling, value) => {
    const field = spelling.toUpperCase();
    const [, chapterNumber, isTitle] = CHAPTER_FIELD.exec(field) ?? [];
    if (field === PICTURE_FIELD) {
      const picture = readFlacPicture(Buffer.from(value.toString('latin1'), 'base64'), job);
      if (picture) metadata.pictures.push(picture);
    } else if (chapterNumber) {
      const change = isTitle ? { title: value.toString() } : { start: parseTime(value.toString()) };
      chapters.set(Number(chapterNumber), { ...chapters.get(Number(chapterNumber)), ...change });
    } else if (value.length > 0) {
      const entry = fields.get(field) ?? { name: NAMES.get(field) ?? spelling, values: new Set() };
      fields.set(field, entry);
      entry.values.add(value.toString());
    }
  });
  if (!isWhole) job.warn('tags: the Vorbis comments are cut, so some tags may be missing.');
  // ffmpeg stores its `comment` under this field.
  const description = fields.get('DESCRIPTION');
  if (description && !fields.has('COMMENT')) description.name = 'comment';
  for (const { name, values } of fields.values()) setTag(metadata.tags, name, [...values].join(';'));
  const marks = [...chapters.values()].flatMap(({ start, title = '' }) =>
    start === undefined ? [] : { start, title },
  );
  if (marks.length > 0) metadata.chapters = chaptersFrom(marks);
}

/** The block without a codec's signature or framing bit. */
export function writeVorbisComment({ tags, pictures, chapters }: Metadata, job: Job): Buffer {
  const comments: string[] = [];
  for (const [name, value] of Object.entries(tags)) {
    const field = FIELDS.get(name.toLowerCase()) ?? name;
    if (LEGAL_FIELD.test(field)) comments.push(`${field}=${value}`);
    else job.warn(`tags: ${JSON.stringify(name)} was left out. A Vorbis comment's name is ASCII, without = or ~.`);
  }
  for (const [index, { start, title }] of chapters.entries()) {
    const field = `CHAPTER${String(index).padStart(3, '0')}`;
    comments.push(`${field}=${formatTime(start)}`, `${field}NAME=${title}`);
  }
  for (const picture of pictures) comments.push(`${PICTURE_FIELD}=${writeFlacPicture(picture).toString('base64')}`);
  const sized = (text: string): Buffer => concat(u32le(Buffer.byteLength(text)), Buffer.from(text));
  return Buffer.concat([sized(VENDOR), u32le(comments.length), ...comments.map(sized)]);
}
