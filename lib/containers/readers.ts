import { hasText } from '../core/bytes.js';
import type { DemuxerModule } from './container.js';

/** The bytes that `matches` is shown, if the input has that many. */
export const SIGNATURE_BYTES = 16;

/** A container that is known by its first bytes. */
export interface Reader {
  matches(head: Buffer): boolean;
  load(): Promise<DemuxerModule>;
}

export const READERS: readonly Reader[] = [
  { matches: (head) => hasText(head, 8, 'WAVE'), load: () => import('./wav/demuxer.js') },
  { matches: (head) => hasText(head, 0, '\x1c\xcc'), load: () => import('./lc3/demuxer.js') },
];
