// Tags, chapters and attached pictures, both ways.
import { concat } from '../../core/bytes.js';
import type { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { type Chapter, type Picture, setTag } from '../../core/metadata.js';
import { type ChapterMark, chaptersFrom } from '../tags/chapter-marks.js';
import { Children, element, peekElement, readElement, textElement, unsignedElement } from './ebml.js';
import { ID, NANOSECONDS } from './ids.js';
import { uidOf } from './tracks.js';

/** The Matroska name of each common tag. Any other tag keeps its name, and its case. */
const FIELDS = new Map([
  ['track', 'PART_NUMBER'],
  ['performer', 'LEAD_PERFORMER'],
  ...`title artist album album_artist disc date genre comment description composer copyright encoder encoded_by
    language lyrics publisher grouping compilation`
    .split(/\s+/)
    .map((name): [string, string] => [name, name.toUpperCase()]),
]);
const NAMES = new Map([...FIELDS].map(([name, field]) => [field, name]));
NAMES.set('DATE_RELEASED', 'date').set('DATE_RECORDED', 'date');

const [TRACK_LEVEL, ALBUM_LEVEL] = [30, 50];
/** Where a file has tags for a song, those a level above are its album's. */
const ALBUM_NAMES = new Map([
  ['title', 'album'],
  ['artist', 'album_artist'],
  ['track', 'disc'],
]);
/** What muxers note about a track's packets. */
const STATISTICS = /^(DURATION|BPS|NUMBER_OF_\w+|_STATISTICS_\w+|encoder|HANDLER_NAME|VENDOR_ID)$/;

function* simpleTags(parent: Children, job: Job, prefix = '', depth = 1): Generator<[name: string, value: string]> {
  for (const tag of parent.all(ID.simpleTag)) {
    job.checkLimit('nesting', depth, 'matroska: the depth of tags within tags');
    const [field, value] = [tag.text(ID.tagName), tag.text(ID.tagString)];
    if (!field) continue;
    if (value) yield [prefix ? prefix + field : (NAMES.get(field.toUpperCase()) ?? field), value];
    yield* simpleTags(tag, job, `${prefix}${field.slice(0, 64)}/`, depth + 1);
  }
}

type Tags = Record<string, string>;

/** `streamTags` has each track's tags by its UID. Those of a file's only track count as the file's too. */
export function readTags(body: Children, fileTags: Tags, streamTags: Map<string, Tags>, job: Job): void {
  const levelOf = (tag: Children): number => tag.child(ID.targets).unsigned(ID.targetTypeValue) ?? ALBUM_LEVEL;
  let hasSongTags = false;
  for (const tag of body.all(ID.tag)) hasSongTags ||= levelOf(tag) === TRACK_LEVEL;
  const values = new Map<string, Set<string>>();
  for (const tag of body.all(ID.tag)) {
    const targets = tag.child(ID.targets);
    if ([ID.tagEditionUid, ID.tagChapterUid, ID.tagAttachmentUid].some((id) => targets.unsigned(id))) continue;
    const uid = uidOf(targets.bytes(ID.tagTrackUid));
    const own = uid ? streamTags.get(uid) : undefined;
    const isAlbum = hasSongTags && levelOf(tag) === ALBUM_LEVEL;
    for (const [plainName, value] of simpleTags(tag, job)) {
      const name = (isAlbum && ALBUM_NAMES.get(plainName)) || plainName;
      if (own) setTag(own, name, value);
      if (uid && (streamTags.size > 1 || STATISTICS.test(name))) continue;
      values.set(name, (values.get(name) ?? new Set<string>()).add(value));
    }
  }
  for (const [name, texts] of values) setTag(fileTags, name, [...texts].join(';'));
}

/** The title is not among them: it belongs in Info. */
export function writeTags(tags: Tags): Buffer | undefined {
  const simple = Object.entries(tags)
    .filter(([name]) => name !== 'title')
    .map(([name, value]) => {
      const field = FIELDS.get(name.toLowerCase()) ?? name;
      return element(ID.simpleTag, textElement(ID.tagName, field), textElement(ID.tagString, value));
    });
  return simple.length > 0 ? element(ID.tags, element(ID.tag, element(ID.targets), Buffer.concat(simple))) : undefined;
}

/** The top level of the default edition. */
export function readChapters(body: Children): Chapter[] {
  let edition = body.child(ID.editionEntry);
  for (const other of body.all(ID.editionEntry)) if (other.unsigned(ID.editionFlagDefault)) edition = other;
  const marks: ChapterMark[] = [];
  for (const atom of edition.all(ID.chapterAtom)) {
    const [start, end] = [atom.unsigned(ID.chapterTimeStart), atom.unsigned(ID.chapterTimeEnd)];
    if (start === undefined || atom.unsigned(ID.chapterFlagHidden) || atom.unsigned(ID.chapterFlagEnabled) === 0)
      continue;
    const title = atom.child(ID.chapterDisplay).text(ID.chapString) ?? '';
    marks.push({ start: start / NANOSECONDS, end: end && Math.max(start, end) / NANOSECONDS, title });
  }
  return chaptersFrom(marks);
}

export function writeChapters(chapters: Chapter[]): Buffer | undefined {
  const atoms = chapters.map(({ start, end, title }, index) =>
    element(
      ID.chapterAtom,
      unsignedElement(ID.chapterUid, index + 1),
      unsignedElement(ID.chapterTimeStart, Math.round(start * NANOSECONDS)),
      unsignedElement(ID.chapterTimeEnd, Math.round(end * NANOSECONDS)),
      element(ID.chapterDisplay, textElement(ID.chapString, title), textElement(ID.chapLanguage, 'und')),
    ),
  );
  return atoms.length > 0 ? element(ID.chapters, element(ID.editionEntry, Buffer.concat(atoms))) : undefined;
}

const [OTHER_PICTURE, FRONT_COVER, BACK_COVER] = [0, 3, 4];
/** Enough for an attachment's name, type and description, which stand before its data. */
const ATTACHMENT_HEAD_BYTES = 4096;

/** The images among the attachments from `start` up to `end`. Fonts and other large files are passed over. */
export async function readPictures(reader: ByteReader, start: number, end: number, job: Job): Promise<Picture[]> {
  const broken = (): void => job.warn('matroska: an attachment is broken, and is left out.');
  const pictures: Picture[] = [];
  let totalBytes = 0;
  for (let position = start; position < end; ) {
    const header = await peekElement(reader, position);
    position += header ? header.bytes + header.size : Infinity;
    if (!header || position > end) broken();
    if (!header || position > end || header.id !== ID.attachedFile) continue;
    const head = await reader.peek(header.bytes + Math.min(header.size, ATTACHMENT_HEAD_BYTES));
    if (new Children(head.subarray(header.bytes)).text(ID.fileMediaType)?.startsWith('image/') === false) continue;
    totalBytes += header.size;
    job.checkLimit('tagBytes', totalBytes, 'matroska: the size of the pictures');
    const file = new Children(await readElement(reader, header), broken);
    const [mimeType, data, name] = [file.text(ID.fileMediaType), file.bytes(ID.fileData), file.text(ID.fileName) ?? ''];
    if (!mimeType?.startsWith('image/') || !data?.length) continue;
    job.checkLimit('coverBytes', data.length, 'matroska: the size of a picture');
    const type = /back/i.test(name) ? BACK_COVER : /cover|front/i.test(name) ? FRONT_COVER : OTHER_PICTURE;
    const description = file.text(ID.fileDescription);
    pictures.push({ mimeType, data: Buffer.from(data), type, ...(description && { description }) });
  }
  return pictures;
}

/** Players know the cover by its file's name. */
export function writePictures(pictures: Picture[]): Buffer | undefined {
  const used = new Set<string>();
  const files = pictures.map(({ mimeType, data, type = FRONT_COVER, description }, index) => {
    const role = type === FRONT_COVER ? 'cover' : type === BACK_COVER ? 'back' : 'picture';
    const extension = /^image\/(\w+)/.exec(mimeType)?.[1].replace('jpeg', 'jpg') ?? 'bin';
    const name = `${role}${used.has(role) ? `-${index + 1}` : ''}.${extension}`;
    used.add(role);
    return element(
      ID.attachedFile,
      description ? textElement(ID.fileDescription, description) : concat(),
      textElement(ID.fileName, name),
      textElement(ID.fileMediaType, mimeType),
      element(ID.fileData, data),
      unsignedElement(ID.fileUid, index + 1),
    );
  });
  return files.length > 0 ? element(ID.attachments, Buffer.concat(files)) : undefined;
}
