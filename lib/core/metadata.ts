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
