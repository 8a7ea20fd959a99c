import type { Metadata } from '../../core/metadata.js';
import { ID3_GENRES } from './genres.js';
import { legacyText } from './id3v2/text.js';

export const ID3V1_BYTES = 128;

const FIELDS = { title: [3, 33], artist: [33, 63], album: [63, 93], date: [93, 97], comment: [97, 127] };

export function readId3v1(tag: Buffer, { tags }: Metadata): void {
  for (const [name, [start, end]] of Object.entries(FIELDS)) {
    const terminator = tag.indexOf(0, start);
    const text = legacyText(tag.subarray(start, terminator < 0 ? end : Math.min(end, terminator))).trimEnd();
    if (text !== '') tags[name] = text;
  }
  // ID3v1.1 gives the comment's last byte to the track number.
  if (tag[125] === 0 && tag[126] !== 0) tags.track = String(tag[126]);
  if (tag[127] < ID3_GENRES.length) tags.genre = ID3_GENRES[tag[127]];
}
