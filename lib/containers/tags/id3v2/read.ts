import { asBuffer, hasText } from '../../../core/bytes.js';
import type { Job } from '../../../core/job.js';
import { type Chapter, type Metadata, type Picture, setTag } from '../../../core/metadata.js';
import { ID3_GENRES } from '../genres.js';
import {
  forEachFrame,
  ID3V2_HEADER_BYTES,
  id3v2Bytes,
  readSyncsafe,
  resynchronise,
  type TagContext,
} from './frames.js';
import { TAG_NAMES } from './names.js';
import { FieldReader, LATIN1, UTF8 } from './text.js';

/**
 * Adds the tag that starts `bytes` to `metadata`, whose tags win over it. A broken tag is a warning.
 * Returns the offset after its last whole frame, which is where to look for audio if the tag's size is wrong.
 */
export function readId3v2(bytes: Uint8Array, metadata: Metadata, job: Job): number {
  const size = id3v2Bytes(bytes);
  const [version, flags] = [bytes[3], bytes[5]];
  // In 2.2 this flag stands for a compression that was never defined.
  if (size === 0 || version > 4 || (version === 2 && flags & 0x40)) {
    job.warn('id3: the tag has a broken header or an unknown version, and is left out.');
    return Math.min(bytes.length, ID3V2_HEADER_BYTES);
  }
  job.checkLimit('tagBytes', Math.min(size, bytes.length), 'id3: the size of the tag');
  if (size > bytes.length) job.warn('id3: the tag is shorter than its header says.');
  const unsynchronised = (flags & 0x80) !== 0;
  const stored = asBuffer(bytes).subarray(ID3V2_HEADER_BYTES, ID3V2_HEADER_BYTES + readSyncsafe(bytes, 6));
  const body = unsynchronised && version < 4 ? resynchronise(stored) : stored;
  const start = flags & 0x40 ? extendedHeaderBytes(body, version) : 0;
  const tag: TagContext = { version, unsynchronised, inflateBytesLeft: job.limits.tagBytes, job };
  const values = new Map<string, Set<string>>();
  const chapters: Chapter[] = [];

  const end = forEachFrame(body.subarray(start), tag, (id, content) => {
    if (id === 'CHAP') chapters.push(...readChapter(content, tag));
    else if (id === 'APIC') metadata.pictures.push(...readPicture(content, tag));
    else {
      const [name, texts] = readText(id, content, job) ?? ['', []];
      for (const text of texts) values.set(name, (values.get(name) ?? new Set<string>()).add(text));
    }
  });

  const tags = new Map([...values].map(([name, texts]) => [name, [...texts].join(';')]));
  mergeDate(tags);
  for (const [name, value] of tags) if (!Object.hasOwn(metadata.tags, name)) setTag(metadata.tags, name, value);
  if (metadata.chapters.length === 0) metadata.chapters = chapters.sort((a, b) => a.start - b.start);
  return ID3V2_HEADER_BYTES + start + end;
}

function extendedHeaderBytes(body: Buffer, version: number): number {
  // Some writers set the flag and go straight on to a frame.
  if (body.length < 4 || body[0] !== 0) return 0;
  return Math.min(body.length, version === 4 ? readSyncsafe(body, 0) : 4 + body.readUInt32BE(0));
}

/** The name and values of a frame that holds text. */
function readText(id: string, content: Buffer, job: Job): [name: string, values: string[]] | undefined {
  const fields = new FieldReader(content);
  if (id[0] === 'W' && id !== 'WXXX') return [id, fields.list(LATIN1)];
  if (id[0] !== 'T' && id !== 'COMM' && id !== 'USLT') return undefined;
  const [encoding] = fields.bytes(1);
  if (encoding > UTF8) {
    job.warn(`id3: the ${id} frame has an unknown text encoding.`);
    return undefined;
  }
  if (id === 'TCON') return ['genre', fields.list(encoding).flatMap(genresOf)];
  if (id === 'TXXX') return [fields.text(encoding) || id, fields.list(encoding)];
  if (id[0] === 'T') return [TAG_NAMES.get(id) ?? id, fields.list(encoding)];
  fields.bytes(3);
  const description = fields.text(encoding);
  return [id === 'USLT' ? 'lyrics' : description || 'comment', fields.list(encoding)];
}

/** A genre is a name, an ID3v1 number, or numbers in brackets that a name may refine. */
function genresOf(text: string): string[] {
  const nameOf = (code: string): string => ({ RX: 'Remix', CR: 'Cover' })[code] ?? ID3_GENRES[Number(code)] ?? code;
  if (/^(\d{1,3}|RX|CR)$/.test(text)) return [nameOf(text)];
  const codes = /^(?:\((?:\d{1,3}|RX|CR)\)){0,16}/.exec(text)?.[0] ?? '';
  const refinement = text.slice(codes.length).replace(/^\(\(/, '(');
  return refinement ? [refinement] : codes.slice(1, -1).split(')(').map(nameOf);
}

/** Before 2.4 a date lies in three frames: the year, DDMM and HHMM. */
function mergeDate(tags: Map<string, string>): void {
  const take = (id: string): RegExpExecArray | null => {
    const parts = /^(\d\d)(\d\d)$/.exec(tags.get(id) ?? '');
    if (parts) tags.delete(id);
    return parts;
  };
  const year = tags.get('TYER') ?? tags.get('TDRL');
  if (year === undefined || tags.has('date')) return;
  tags.delete('TYER');
  const day = /^\d{4}$/.test(year) ? take('TDAT') : null;
  const time = day && take('TIME');
  tags.set('date', `${year}${day ? `-${day[2]}-${day[1]}` : ''}${time ? ` ${time[1]}:${time[2]}` : ''}`);
}

function readPicture(content: Buffer, { version, job }: TagContext): Picture[] {
  const fields = new FieldReader(content);
  const [encoding] = fields.bytes(1);
  const stated = (version === 2 ? fields.bytes(3).toString('latin1') : fields.text(LATIN1)).toLowerCase();
  const [type] = fields.bytes(1);
  const description = fields.text(encoding);
  const data = fields.bytes();
  // This type marks a link to a picture.
  if (stated === '-->') return [];
  if (encoding > UTF8 || data.length === 0) {
    job.warn('id3: a picture is broken, and is left out.');
    return [];
  }
  job.checkLimit('coverBytes', data.length, 'id3: the size of a picture');
  const named = (stated.includes('/') ? stated : `image/${stated || 'unknown'}`).replace(/\/jpg$/, '/jpeg');
  const mimeType = hasText(data, 0, '\xff\xd8\xff') ? 'image/jpeg' : hasText(data, 0, '\x89PNG') ? 'image/png' : named;
  return [{ mimeType, data: Buffer.from(data), type, ...(description && { description }) }];
}

function readChapter(content: Buffer, tag: TagContext): Chapter[] {
  const fields = new FieldReader(content);
  fields.text(LATIN1);
  const times = fields.bytes(16);
  if (times.length < 16) {
    tag.job.warn('id3: a chapter is cut, and is left out.');
    return [];
  }
  let title = '';
  forEachFrame(fields.bytes(), { ...tag, unsynchronised: false, inflateBytesLeft: 0 }, (id, inner) => {
    if (id === 'TIT2') title = readText(id, inner, tag.job)?.[1].join(';') ?? '';
  });
  const start = times.readUInt32BE(0) / 1000;
  return [{ start, end: Math.max(start, times.readUInt32BE(4) / 1000), title }];
}
