// Tags and cover art, as iTunes's item list.
import { latin1, u16be, u32be } from '../../core/bytes.js';
import type { Job } from '../../core/job.js';
import type { Metadata, Picture } from '../../core/metadata.js';
import { box, fullBox, handlerBox, zeros } from './boxes.js';
import { DATA_TYPE, INTEGER_ITEMS, PAIR_ITEMS, PICTURE_TYPES, TEXT_ITEMS } from './tag-names.js';

const dataBox = (type: number, value: Uint8Array): Buffer => box('data', u32be(type, 0), value);

function keyOf<Key, Value>(table: ReadonlyMap<Key, Value>, matches: (value: Value) => boolean): Key | undefined {
  return [...table].find(([, value]) => matches(value))?.[0];
}

/** A tag that has no item of its own, or whose value its item cannot hold, becomes a free-form item. */
function writeItem(name: string, value: string): Buffer {
  const known = name.toLowerCase();
  const text = dataBox(DATA_TYPE.utf8, Buffer.from(value));
  const textType = keyOf(TEXT_ITEMS, (candidate) => candidate === known);
  if (textType) return box(textType, text);
  const pairType = keyOf(PAIR_ITEMS, (candidate) => candidate === known);
  const pair = /^(\d{1,4})(?:\/(\d{1,4}))?$/.exec(value);
  if (pairType && pair) {
    const numbers = u16be(0, Number(pair[1]), Number(pair[2] ?? 0), 0);
    return box(pairType, dataBox(DATA_TYPE.implicit, numbers.subarray(0, pairType === 'disk' ? 6 : 8)));
  }
  for (const [type, item] of INTEGER_ITEMS) {
    if (item.name !== known || !/^\d+$/.test(value) || Number(value) >= 2 ** (8 * item.bytes - 1)) continue;
    return box(type, dataBox(DATA_TYPE.signed, u32be(Number(value)).subarray(4 - item.bytes)));
  }
  return box('----', fullBox('mean', 0, 0, latin1('com.apple.iTunes')), fullBox('name', 0, 0, Buffer.from(name)), text);
}

function writeCovers(pictures: Picture[], job: Job): Buffer[] {
  const covers = pictures.flatMap(({ mimeType, data }) => {
    const type = keyOf(PICTURE_TYPES, (candidate) => candidate === mimeType.toLowerCase().replace('/jpg', '/jpeg'));
    if (!type) job.warn(`mp4: a picture of type ${mimeType} is left out. The format takes JPEG, PNG, GIF and BMP.`);
    return type ? [dataBox(type, data)] : [];
  });
  return covers.length > 0 ? [box('covr', Buffer.concat(covers))] : [];
}

/** The `meta` box, or no bytes if there is nothing to say. */
export function writeTags({ tags, pictures }: Metadata, job: Job): Buffer {
  const items = [...Object.entries(tags).map(([name, value]) => writeItem(name, value)), ...writeCovers(pictures, job)];
  if (items.length === 0) return zeros(0);
  return fullBox('meta', 0, 0, handlerBox('mdir', '', 'appl'), box('ilst', Buffer.concat(items)));
}
