// APEv1 and APEv2 tags.
import { hasText } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import { type Metadata, setTag } from '../../core/metadata.js';
import { legacyText } from './id3v2/text.js';

export const APE_FOOTER_BYTES = 32;

const NAMES = new Map(Object.entries({ year: 'date', 'album artist': 'album_artist', albumartist: 'album_artist' }));
const COMMON_NAME = /^(title|artist|album|track|disc|genre|comment|composer|copyright|publisher|language|lyrics)$/;
const BINARY = 1;

const hasHeader = (footer: Buffer): boolean => footer.readUInt32LE(8) >= 2000 && (footer[23] & 0x80) !== 0;

/** The size of the whole tag that ends with `footer`. */
export const apeTagBytes = (footer: Buffer): number =>
  Math.max(APE_FOOTER_BYTES, footer.readUInt32LE(12)) + (hasHeader(footer) ? APE_FOOTER_BYTES : 0);

export function readApeTag(tag: Buffer, metadata: Metadata, job: Job): void {
  const footer = tag.subarray(-APE_FOOTER_BYTES);
  const items = tag.subarray(hasHeader(footer) ? APE_FOOTER_BYTES : 0, -APE_FOOTER_BYTES);
  for (let at = 0, left = footer.readUInt32LE(16); left > 0; left--) {
    const keyEnd = items.indexOf(0, at + 8);
    const end = keyEnd < 0 ? Infinity : keyEnd + 1 + items.readUInt32LE(at);
    if (end > items.length) {
      job.warn('ape: an item runs past the end of the tag.');
      return;
    }
    const key = items.toString('latin1', at + 8, keyEnd);
    const [name, value] = [key.toLowerCase(), items.subarray(keyEnd + 1, end)];
    if (((items[at + 4] >> 1) & 3) !== BINARY) {
      const text = legacyText(value).split('\0').filter(Boolean).join(';');
      if (key && text) setTag(metadata.tags, NAMES.get(name) ?? (COMMON_NAME.test(name) ? name : key), text);
    } else if (name.startsWith('cover art')) {
      // A file name comes before the image.
      const data = value.subarray(value.indexOf(0) + 1);
      job.checkLimit('coverBytes', data.length, 'ape: the size of a picture');
      const mimeType = hasText(data, 0, '\x89PNG') ? 'image/png' : 'image/jpeg';
      const type = name.includes('front') ? 3 : name.includes('back') ? 4 : 0;
      metadata.pictures.push({ mimeType, data: Buffer.from(data), type });
    }
    at = end;
  }
}
