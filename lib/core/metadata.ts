/** An embedded image. */
export interface Picture {
  mimeType: string;
  data: Uint8Array;
  /** The picture type of ID3v2 and FLAC; 3, the default, is the front cover. */
  type?: number;
  description?: string;
}

/** A titled span, in seconds. */
export interface Chapter {
  start: number;
  end: number;
  title: string;
}

/** What a file says about its audio. */
export interface Metadata {
  /** Common tags have ffmpeg's names in every format: `title`, `artist`, `album_artist`, `track`, `date` and so on. */
  tags: Record<string, string>;
  pictures: Picture[];
  chapters: Chapter[];
}

export const emptyMetadata = (): Metadata => ({ tags: {}, pictures: [], chapters: [] });

/** Sets a tag whose name comes from a file, where `__proto__` is a name like any other. */
export function setTag(tags: Record<string, string>, name: string, value: string): void {
  Object.defineProperty(tags, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Adds to `metadata` the tags that it lacks, and the pictures and chapters if it has none. */
export function mergeMetadata(metadata: Metadata, more: Metadata): void {
  for (const [name, value] of Object.entries(more.tags)) {
    if (!Object.hasOwn(metadata.tags, name)) setTag(metadata.tags, name, value);
  }
  if (metadata.pictures.length === 0) metadata.pictures = more.pictures;
  if (metadata.chapters.length === 0) metadata.chapters = more.chapters;
}
