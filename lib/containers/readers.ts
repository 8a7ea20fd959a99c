import { startsWithPacket } from '../codecs/flac/frame-header.js';
import { hasText } from '../core/bytes.js';
import type { DemuxerModule } from './container.js';

/** The bytes that `matches` is shown, if the input has that many. */
export const SIGNATURE_BYTES = 16;

/** A container that is known by its first bytes. */
export interface Reader {
  matches(head: Buffer): boolean;
  load(): Promise<DemuxerModule>;
}

/** QuickTime files and media segments need not start with `ftyp`. */
const FIRST_MP4_BOXES = ['ftyp', 'moov', 'free', 'skip', 'wide', 'pnot', 'styp', 'sidx', 'moof'];

/** LATM without LOAS has no signature, but its first config starts in one of few ways: version 0 with AAC, or version 1. */
const isBareLatm = (head: Buffer): boolean =>
  (head[0] === 0x20 && (head[1] & 0x7f) === 0 && [2, 5, 23, 29, 31].includes(head[2] >> 3) && head[3] !== 0) ||
  hasText(head, 0, '\x47\xfc\x00');

export const READERS: readonly Reader[] = [
  {
    matches: (head) =>
      hasText(head, 4, 'mdat') || (head[0] < 0x10 && FIRST_MP4_BOXES.some((type) => hasText(head, 4, type))),
    load: () => import('./mp4/demuxer.js'),
  },
  { matches: (head) => hasText(head, 8, 'WAVE') || hasText(head, 0, 'riff.'), load: () => import('./wav/demuxer.js') },
  { matches: (head) => hasText(head, 0, 'fLaC') || startsWithPacket(head), load: () => import('./flac/demuxer.js') },
  { matches: (head) => hasText(head, 0, 'FORM') && hasText(head, 8, 'AIF'), load: () => import('./aiff/demuxer.js') },
  { matches: (head) => hasText(head, 0, '.snd') || hasText(head, 0, 'dns.'), load: () => import('./au.js') },
  { matches: (head) => hasText(head, 0, '#!AMR'), load: () => import('./amr.js') },
  {
    matches: (head) => hasText(head, 0, 'MATLAB ') || hasText(head, 0, 'MAT-File'),
    load: () => import('./mat/demuxer.js'),
  },
  { matches: (head) => hasText(head, 0, '\x1a\x45\xdf\xa3'), load: () => import('./matroska/demuxer.js') },
  { matches: (head) => hasText(head, 0, 'caff'), load: () => import('./caf/demuxer.js') },
  { matches: (head) => hasText(head, 0, 'OggS'), load: () => import('./ogg/demuxer.js') },
  { matches: (head) => hasText(head, 0, '\x1c\xcc'), load: () => import('./lc3/demuxer.js') },
  { matches: (head) => hasText(head, 0, 'ADIF'), load: async () => (await import('./aac/demuxer.js')).adif },
  { matches: isBareLatm, load: async () => (await import('./aac/demuxer.js')).latm },
];
