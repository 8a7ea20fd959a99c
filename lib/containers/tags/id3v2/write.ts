import { concat, latin1, u8, u32be } from '../../../core/bytes.js';
import { unsupported } from '../../../core/errors.js';
import type { Chapter, Metadata, Picture } from '../../../core/metadata.js';
import { PLAIN_IDS, TAG_NAMES } from './names.js';
import { encodeText, encodingFor, LATIN1 } from './text.js';

export interface Id3v2Options {
  /** Default 4. */
  version?: 3 | 4;
}

const FRAME_IDS = new Map([...TAG_NAMES].map(([id, name]) => [name, id]));
const MAX_TOC_ENTRIES = 255;
const UNKNOWN_LANGUAGE = latin1('XXX');

function syncsafe(size: number): Buffer {
  if (size >= 2 ** 28) throw unsupported('id3: a tag holds at most 256 MiB. Use fewer or smaller pictures.');
  return u8(size >> 21, (size >> 14) & 0x7f, (size >> 7) & 0x7f, size & 0x7f);
}

/** The whole tag, or no bytes if there is nothing to say. */
export function writeId3v2({ tags, pictures, chapters }: Metadata, { version = 4 }: Id3v2Options = {}): Buffer {
  const body = Buffer.concat([
    ...Object.entries(tags).flatMap(([name, value]) => tagFrames(name, value, version)),
    ...chapterFrames(chapters, version),
    ...pictures.map((picture) => pictureFrame(picture, version)),
  ]);
  if (body.length === 0) return body;
  // Some readers miss a last frame that is shorter than a header, unless padding follows it.
  const padding = Buffer.alloc(10);
  return concat(latin1('ID3'), u8(version, 0, 0), syncsafe(body.length + padding.length), body, padding);
}

function frame(id: string, version: number, ...parts: Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  return concat(latin1(id), version === 4 ? syncsafe(content.length) : u32be(content.length), u8(0, 0), content);
}

function textFrame(id: string, version: number, ...texts: string[]): Buffer {
  const encoding = encodingFor(version, ...texts);
  const language = id === 'COMM' || id === 'USLT' ? [UNKNOWN_LANGUAGE] : [];
  return frame(id, version, u8(encoding), ...language, ...texts.map((text) => encodeText(text, encoding)));
}

function tagFrames(name: string, value: string, version: number): Buffer[] {
  const common = name.toLowerCase();
  if (common === 'comment') return [textFrame('COMM', version, '', value)];
  if (common === 'lyrics') return [textFrame('USLT', version, '', value)];
  if (common === 'date' && version === 3) return oldDateFrames(value);
  // iTunes looks for its own data in comments.
  if (name.startsWith('iTun')) return [textFrame('COMM', version, name, value)];
  const id = FRAME_IDS.get(common) ?? (PLAIN_IDS.has(name) ? name : undefined);
  if (id?.[0] === 'T') return [textFrame(id, version, value)];
  if (id && encodingFor(version, value) === LATIN1) return [frame(id, version, encodeText(value, LATIN1))];
  return [textFrame('TXXX', version, name, value)];
}

function oldDateFrames(date: string): Buffer[] {
  const [, year, month, day, hour, minute] = /^(\d{4})(?:-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d))?)?$/.exec(date) ?? [];
  if (!year) return [textFrame('TYER', 3, date)];
  const frames = { TYER: year, TDAT: day && day + month, TIME: hour && hour + minute };
  return Object.entries(frames).flatMap(([id, text]) => (text ? [textFrame(id, 3, text)] : []));
}

function pictureFrame({ mimeType, data, type = 3, description = '' }: Picture, version: number): Buffer {
  const encoding = encodingFor(version, description);
  const mime = encodeText(mimeType.replace(/[^ -~]/g, '?'), LATIN1);
  return frame('APIC', version, u8(encoding), mime, u8(type), encodeText(description, encoding), data);
}

function chapterFrames(chapters: Chapter[], version: number): Buffer[] {
  if (chapters.length === 0) return [];
  const milliseconds = (seconds: number): number => Math.min(Math.round(seconds * 1000), 2 ** 32 - 1);
  let ids = chapters.map((_, index) => encodeText(`ch${index}`, LATIN1));
  const frames = chapters.map(({ start, end, title }, index) => {
    const span = u32be(milliseconds(start), milliseconds(end), -1, -1);
    return frame('CHAP', version, ids[index], span, textFrame('TIT2', version, title));
  });
  const tables: Buffer[] = [];
  const addTable = (entries: Buffer[], isRoot: boolean): Buffer => {
    const id = encodeText(isRoot ? 'toc' : `toc${tables.length}`, LATIN1);
    tables.push(frame('CTOC', version, id, u8(isRoot ? 3 : 1, entries.length), ...entries));
    return id;
  };
  // A table of contents counts its entries in one byte, so a longer list becomes a tree.
  while (ids.length > MAX_TOC_ENTRIES) {
    const level = ids;
    ids = Array.from({ length: Math.ceil(level.length / MAX_TOC_ENTRIES) }, (_, index) =>
      addTable(level.slice(index * MAX_TOC_ENTRIES, (index + 1) * MAX_TOC_ENTRIES), false),
    );
  }
  addTable(ids, true);
  return [...tables.reverse(), ...frames];
}
