// Tags and cover art: iTunes's item list, QuickTime's keys, and the older text boxes of QuickTime and 3GPP.
import { isUtf8 } from 'node:buffer';
import { hasText } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import { type Metadata, setTag } from '../../core/metadata.js';
import { ID3_GENRES } from '../tags/genres.js';
import { type Box, boxesIn, findBox } from './boxes.js';
import { DATA_TYPE, INTEGER_ITEMS, OLDER_TEXT_ITEMS, PAIR_ITEMS, PICTURE_TYPES, TEXT_ITEMS } from './tag-names.js';

const BROKEN = 'mp4: a tag is broken, and is left out.';
const QUICKTIME_PREFIX = 'com.apple.quicktime.';
const UTF16_MARK = 0xfeff;

const utf16 = (bytes: Buffer): string =>
  Buffer.from(bytes.subarray(0, bytes.length & ~1))
    .swap16()
    .toString('utf16le');

/** UTF-8, or UTF-16 after a byte order mark. Older files have a single-byte code. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0;
  if (mark === UTF16_MARK) return utf16(bytes.subarray(2));
  if (mark === 0xfffe) return bytes.toString('utf16le', 2);
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

const untilZero = (text: string): string => text.split('\0', 1)[0];

/** The text of one `data` box in an item of that type, or undefined if it has none. */
function textOf(item: string, dataType: number, value: Buffer): string | undefined {
  if (dataType === DATA_TYPE.utf8) return untilZero(value.toString());
  if (dataType === DATA_TYPE.utf16) return untilZero(utf16(value));
  if (PAIR_ITEMS.has(item)) {
    const total = value.length >= 6 ? value.readUInt16BE(4) : 0;
    return `${value.readUInt16BE(2)}${total ? `/${total}` : ''}`;
  }
  if (item === 'gnre') return ID3_GENRES[value.readUInt16BE(0) - 1];
  const isNumber = dataType === DATA_TYPE.signed || dataType === DATA_TYPE.unsigned || INTEGER_ITEMS.has(item);
  if (isNumber && value.length === 8) return String(value.readBigInt64BE(0));
  if (isNumber) return String(value[dataType === DATA_TYPE.signed ? 'readIntBE' : 'readUIntBE'](0, value.length));
  const isText = dataType === DATA_TYPE.implicit && (TEXT_ITEMS.has(item) || value.every((byte) => byte >= 0x20));
  return isText ? untilZero(decodeText(value)) : undefined;
}

function addPicture(dataType: number, data: Buffer, metadata: Metadata, job: Job): void {
  job.checkLimit('coverBytes', data.length, 'mp4: the size of a picture');
  const seen = hasText(data, 0, '\x89PNG') ? 'image/png' : hasText(data, 0, '\xff\xd8') ? 'image/jpeg' : undefined;
  const mimeType = seen ?? PICTURE_TYPES.get(dataType);
  if (mimeType && data.length > 0) metadata.pictures.push({ mimeType, data: Buffer.from(data), type: 3 });
  else job.warn(BROKEN);
}

function nameOf({ type, body }: Box, keys: string[]): string | undefined {
  if (type === '----') return findBox(body, 'name')?.toString('utf8', 4);
  // Beside a list of keys, an item's type is a number that counts them from 1.
  const key = keys[Buffer.from(type, 'latin1').readUInt32BE(0) - 1];
  const plain = key?.startsWith(QUICKTIME_PREFIX) ? key.slice(QUICKTIME_PREFIX.length) : undefined;
  if (key) return [...TEXT_ITEMS.values()].find((name) => name === plain) ?? key;
  return TEXT_ITEMS.get(type) ?? OLDER_TEXT_ITEMS.get(type) ?? PAIR_ITEMS.get(type) ?? INTEGER_ITEMS.get(type)?.name;
}

function addTag({ tags }: Metadata, name: string | undefined, text: string | undefined): void {
  if (name && text && !Object.hasOwn(tags, name)) setTag(tags, name, text);
}

function readItem(item: Box, keys: string[], metadata: Metadata, job: Job): void {
  const name = nameOf(item, keys);
  const isCover = item.type === 'covr' || name === `${QUICKTIME_PREFIX}artwork`;
  const texts: string[] = [];
  let values = 0;
  for (const { type, body, isCut } of boxesIn(item.body)) {
    if (type !== 'data' || isCut) continue;
    values++;
    const [dataType, value] = [body.readUIntBE(1, 3), body.subarray(8)];
    if (isCover) addPicture(dataType, value, metadata, job);
    else if (name && value.length > 0) texts.push(textOf(item.type, dataType, value) ?? '');
  }
  if (values === 0 && item.body.length > 0 && (name || isCover)) job.warn(BROKEN);
  addTag(metadata, name, texts.filter(Boolean).join(';'));
}

/** Calls `read` for each box. One whose fields do not fit in it costs only itself. */
function forEachTag(parent: Buffer | undefined, job: Job, read: (box: Box) => void): void {
  for (const box of boxesIn(parent)) {
    try {
      if (box.isCut) job.warn(BROKEN);
      read(box);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      job.warn(BROKEN);
    }
  }
}

function readMeta(meta: Buffer, metadata: Metadata, job: Job): void {
  job.checkLimit('tagBytes', meta.length, 'mp4: the size of the tags');
  // ISO's box has a version and flags, and QuickTime's has not.
  const children = hasText(meta, 4, 'hdlr') ? meta : meta.subarray(4);
  const keys = Array.from(boxesIn(findBox(children, 'keys')?.subarray(8)), ({ body }) => body.toString());
  forEachTag(findBox(children, 'ilst'), job, (item) => readItem(item, keys, metadata, job));
}

function readOlderTag(item: Box, metadata: Metadata, job: Job): void {
  const { type, body } = item;
  const name = TEXT_ITEMS.get(type) ?? OLDER_TEXT_ITEMS.get(type);
  if (type === 'yrrc') addTag(metadata, 'date', String(body.readUInt16BE(4)));
  if (!name) return;
  job.checkLimit('tagBytes', body.length, 'mp4: the size of a tag');
  if (hasText(body, 4, 'data')) readItem(item, [], metadata, job);
  // QuickTime's text follows its length and language, and 3GPP's follows flags and a language.
  else if (type[0] === '©') addTag(metadata, name, untilZero(decodeText(body.subarray(4, 4 + body.readUInt16BE(0)))));
  else addTag(metadata, name, untilZero(decodeText(body.subarray(6))));
}

/** Adds the tags and pictures in the body of `moov`. */
export function readTags(movie: Buffer, metadata: Metadata, job: Job): void {
  for (const { type, body } of boxesIn(movie)) {
    if (type === 'meta') readMeta(body, metadata, job);
    if (type !== 'udta') continue;
    for (const child of boxesIn(body)) if (child.type === 'meta') readMeta(child.body, metadata, job);
    forEachTag(body, job, (item) => readOlderTag(item, metadata, job));
  }
}
