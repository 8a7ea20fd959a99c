// WAV's tags: the INFO list, the broadcast extension, cue points with their labels, and ID3v2 in a chunk.
import { concat, hasText, latin1, u8, u32le } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import { emptyMetadata, type Metadata, setTag } from '../../core/metadata.js';
import { chunkText, riffChunk } from '../chunks.js';
import { chaptersFrom } from '../tags/chapter-marks.js';
import { fieldsOf } from './format.js';

/** Where two fields have one name, the first is written. */
const INFO_NAMES = new Map([
  ['INAM', 'title'],
  ['IART', 'artist'],
  ['IPRD', 'album'],
  ['ICRD', 'date'],
  ['IGNR', 'genre'],
  ['ICMT', 'comment'],
  ['IPRT', 'track'],
  ['ITRK', 'track'],
  ['ICOP', 'copyright'],
  ['ILNG', 'language'],
  ['ISFT', 'encoder'],
  ['ITCH', 'encoded_by'],
  ['ISMP', 'timecode'],
]);

/** EBU Tech 3285: the text fields of `bext`, under ffmpeg's names. */
const BROADCAST_FIELDS: readonly [name: string, from: number, to?: number][] = [
  ['comment', 0, 256],
  ['encoded_by', 256, 288],
  ['originator_reference', 288, 320],
  ['date', 320, 330],
  ['creation_time', 330, 338],
  ['coding_history', 602],
];
const TIME_REFERENCE_OFFSET = 338;
const CUE_POINT_BYTES = 24;

export const TAG_CHUNKS: readonly string[] = ['LIST', 'list', 'bext', 'cue ', 'id3 ', 'ID3 '];

/** Gathers the tag chunks of a file. ID3v2 wins over INFO, and INFO over `bext`. */
export class WaveTags {
  readonly #id3 = emptyMetadata();
  readonly #info: Metadata['tags'] = {};
  readonly #broadcast: Metadata['tags'] = {};
  readonly #cueFrames = new Map<number, number>();
  readonly #cueLengths = new Map<number, number>();
  readonly #cueTitles = new Map<number, string>();
  readonly #bigEndian: boolean;
  readonly #job: Job;

  constructor(bigEndian: boolean, job: Job) {
    this.#bigEndian = bigEndian;
    this.#job = job;
  }

  async add(id: string, body: Buffer): Promise<void> {
    if (id === 'bext') this.#addBroadcast(body);
    else if (id === 'cue ') this.#addCues(body);
    else if (id.toLowerCase() === 'id3 ') (await import('../tags/id3v2.js')).readId3v2(body, this.#id3, this.#job);
    else if (hasText(body, 0, 'INFO') || hasText(body, 0, 'adtl')) this.#addList(body);
  }

  /** All that has been added. */
  metadata(sampleRate: number): Metadata {
    const marks = [...this.#cueFrames].map(([cue, frame]) => {
      const length = this.#cueLengths.get(cue);
      const end = length ? (frame + length) / sampleRate : undefined;
      return { start: frame / sampleRate, end, title: this.#cueTitles.get(cue) ?? '' };
    });
    const { tags, pictures, chapters } = this.#id3;
    return {
      tags: { ...this.#broadcast, ...this.#info, ...tags },
      pictures,
      chapters: chapters.length > 0 ? chapters : chaptersFrom(marks),
    };
  }

  #addBroadcast(body: Buffer): void {
    for (const [name, from, to] of BROADCAST_FIELDS) {
      const text = chunkText(body.subarray(from, to));
      if (text) this.#broadcast[name] = text;
    }
    if (body.length >= TIME_REFERENCE_OFFSET + 8) {
      this.#broadcast.time_reference = String(body.readBigUInt64LE(TIME_REFERENCE_OFFSET));
    }
  }

  #addCues(body: Buffer): void {
    const field = fieldsOf(body, this.#bigEndian);
    for (let at = 4, index = 0; at + CUE_POINT_BYTES <= body.length && index++ < field(0, 4); at += CUE_POINT_BYTES) {
      this.#cueFrames.set(field(at, 4), field(at + 20, 4));
    }
  }

  #addList(list: Buffer): void {
    const field = fieldsOf(list, this.#bigEndian);
    const isInfo = hasText(list, 0, 'INFO');
    for (let at = 4; at + 8 <= list.length && list[at] !== 0; ) {
      const [id, size] = [list.toString('latin1', at, at + 4), field(at + 4, 4)];
      const body = list.subarray(at + 8, at + 8 + size);
      if (body.length < size || !/^[ -~]+$/.test(id)) {
        this.#job.warn('wav: a list of tags is damaged, so some may be missing.');
        return;
      }
      const text = chunkText(isInfo ? body : body.subarray(4));
      if (isInfo && text) setTag(this.#info, INFO_NAMES.get(id) ?? id, text);
      else if (id === 'labl' && size >= 4) this.#cueTitles.set(field(at + 8, 4), text);
      else if (id === 'ltxt' && size >= 8) this.#cueLengths.set(field(at + 8, 4), field(at + 12, 4));
      at += 8 + size;
      // The pad byte may be missing.
      if (size % 2 === 1 && !(list[at] > 0x40 && list[at] < 0x7b)) at++;
    }
  }
}

const terminated = (text: string): Buffer => concat(Buffer.from(text), u8(0));

/** INFO and cue points, which most programs read, and ID3v2 only if there is something that they cannot hold. */
export async function writeTagChunks({ tags, pictures, chapters }: Metadata, sampleRate: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  const fields = Object.entries(tags).flatMap(([name, value]) => {
    const id = [...INFO_NAMES].find(([, known]) => known === name.toLowerCase())?.[0];
    return id ? riffChunk(id, terminated(value)) : [];
  });
  if (fields.length > 0) chunks.push(riffChunk('LIST', latin1('INFO'), Buffer.concat(fields)));
  if (chapters.length > 0) {
    const toFrames = (seconds: number): number => Math.min(Math.round(seconds * sampleRate), 0xffffffff);
    const points = chapters.map(({ start }, index) =>
      concat(u32le(index + 1, toFrames(start)), latin1('data'), u32le(0, 0, toFrames(start))),
    );
    const labels = chapters.map(({ title }, index) => riffChunk('labl', u32le(index + 1), terminated(title)));
    const lengths = chapters.map(({ start, end }, index) =>
      riffChunk('ltxt', u32le(index + 1, toFrames(end) - toFrames(start)), latin1('rgn '), Buffer.alloc(8)),
    );
    chunks.push(riffChunk('cue ', u32le(points.length), Buffer.concat(points)));
    // ffmpeg stops reading the list at the first entry that is no label.
    chunks.push(riffChunk('LIST', latin1('adtl'), Buffer.concat([...labels, ...lengths])));
  }
  if (pictures.length > 0 || fields.length < Object.keys(tags).length) {
    chunks.push(riffChunk('id3 ', (await import('../tags/id3v2.js')).writeId3v2({ tags, pictures, chapters: [] })));
  }
  return Buffer.concat(chunks);
}
