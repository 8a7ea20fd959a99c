import { ID3_GENRES } from './genres.js';

const NO_GENRE = 255;

/** The 128 bytes of ID3v1.1, for old players. Text is cut to fit, and what Latin-1 lacks becomes `?`. */
export function writeId3v1(tags: Record<string, string>): Buffer {
  const tag = (name: string): string => Object.entries(tags).find(([key]) => key.toLowerCase() === name)?.[1] ?? '';
  const out = Buffer.alloc(128);
  let offset = out.write('TAG');
  for (const [name, width] of Object.entries({ title: 30, artist: 30, album: 30, date: 4, comment: 28 })) {
    out.write(tag(name).replace(/[^ -\xff]/gu, '?'), offset, width, 'latin1');
    offset += width;
  }
  const track = Number.parseInt(tag('track'), 10);
  const genre = ID3_GENRES.findIndex((name) => name.toLowerCase() === tag('genre').toLowerCase());
  out.set([track > 0 && track < 256 ? track : 0, genre < 0 ? NO_GENRE : genre], 126);
  return out;
}
