import { OssicleError } from '../core/errors.js';
import { checkOptions, custom, mustBe, type Rules, string } from '../core/validate.js';

/** Which queue to use. */
export interface QueueOptions {
  /** A `redis://` or `rediss://` URL. */
  redis: string;
  /** Default `ossicle`. */
  queue?: string;
}

export const DEFAULT_QUEUE = 'ossicle';

export const QUEUE_RULES: Rules<QueueOptions> = {
  redis: string('URL of the Redis server'),
  queue: {
    ...custom('a name without a colon', (value) => typeof value === 'string' && /^[^:]+$/.test(value)),
    kind: 'string',
    help: `name of the queue (default: ${DEFAULT_QUEUE})`,
  },
};

export function checkQueueOptions(options: QueueOptions, rules: Rules): void {
  checkOptions(options, rules);
  // The URL may hold a password, so no message repeats it.
  if (!URL.canParse(options.redis) || !/^rediss?:/.test(options.redis)) {
    throw mustBe('redis', 'a redis:// or rediss:// URL', options.redis && 'something else');
  }
}

/** BullMQ and its client are optional peer dependencies. */
export async function loadBullMq(): Promise<typeof import('bullmq')> {
  try {
    await import('ioredis');
    return await import('bullmq');
  } catch (cause) {
    throw new OssicleError('UNSUPPORTED', 'the queue needs BullMQ. Run `npm install bullmq ioredis`.', { cause });
  }
}
