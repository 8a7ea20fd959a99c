import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../core/async.js';
import { invalidArgument, ioError, OssicleError, type OssicleErrorCode } from '../core/errors.js';
import { checkOptions, checkValue, integer, type Rules, string } from '../core/validate.js';
import { JOB_RULES, type Progress } from '../pipeline/options.js';
import type { Summary } from '../pipeline/transcode.js';
import { checkQueueOptions, DEFAULT_QUEUE, loadBullMq, QUEUE_RULES, type QueueOptions } from './connection.js';
import { storeJob, type TranscodeJob } from './job.js';

export interface AddOptions {
  /** A job whose id is already in the queue is not added again. It must not be a plain number. */
  id?: string;
  /** Tries in all, for a job that fails with `IO`. Default 3. */
  attempts?: number;
}

export interface JobStatus {
  state: 'waiting' | 'active' | 'completed' | 'failed';
  /** The tries that have ended. */
  attempts: number;
  progress?: Progress;
  summary?: Summary;
  /** Why the last try failed. */
  error?: OssicleError;
}

/** The producer's side of a queue. */
export interface TranscodeQueue {
  /** Resolves to the job's id. */
  add(job: TranscodeJob, options?: AddOptions): Promise<string>;
  /** Undefined for an id that Redis does not hold. Finished jobs are kept for a week. */
  status(id: string): Promise<JobStatus | undefined>;
  /** Waits until the job has completed, or rejects with its error. */
  result(id: string, options?: { signal?: AbortSignal }): Promise<Summary>;
  close(): Promise<void>;
}

const ADD_RULES: Rules<AddOptions> = { id: string(), attempts: integer(1, 1000) };
const KEPT = { age: 7 * 24 * 3600 };
const POLL_MS = 200;

function toError(reason: string): OssicleError {
  const [, code = 'STATE', message = reason] = /^([A-Z_]+): (.*)$/s.exec(reason) ?? [];
  return new OssicleError(code as OssicleErrorCode, message);
}

/** Connects to a queue, in order to add jobs and follow them. */
export async function openQueue(options: QueueOptions): Promise<TranscodeQueue> {
  checkQueueOptions(options, QUEUE_RULES);
  const { Queue } = await loadBullMq();
  const queue = new Queue(options.queue ?? DEFAULT_QUEUE, { connection: { url: options.redis } });
  const fail = (cause: unknown): never => {
    throw ioError('cannot use the queue', cause);
  };
  // Later errors of the connection surface in the calls that they make fail.
  await new Promise((ready, failed) => queue.on('error', failed).waitUntilReady().then(ready, failed)).catch(
    async (cause) => {
      await queue.close().catch(ignore);
      fail(cause);
    },
  );

  async function status(id: string): Promise<JobStatus | undefined> {
    checkValue('id', id, string());
    // The state is read first, so that a finished job comes with its result.
    const state = await queue.getJobState(id).catch(fail);
    const job = await queue.getJob(id).catch(fail);
    if (!job) return undefined;
    return {
      state: state === 'active' || state === 'completed' || state === 'failed' ? state : 'waiting',
      attempts: job.attemptsMade,
      progress: typeof job.progress === 'object' ? (job.progress as Progress) : undefined,
      summary: job.returnvalue ?? undefined,
      error: job.failedReason && state !== 'completed' ? toError(job.failedReason) : undefined,
    };
  }

  return {
    status,
    async add(job, settings = {}) {
      checkOptions(settings, ADD_RULES);
      const { id: jobId, attempts = 3 } = settings;
      const backoff = { type: 'exponential', delay: 1000 };
      const policy = { jobId, attempts, backoff, removeOnComplete: KEPT, removeOnFail: KEPT };
      return (await queue.add('transcode', storeJob(job), policy).catch(fail)).id as string;
    },
    async result(id, settings = {}) {
      checkOptions(settings, { signal: JOB_RULES.signal });
      for (; ; await sleep(POLL_MS, undefined, settings).catch(ignore)) {
        settings.signal?.throwIfAborted();
        const found = await status(id);
        if (!found) throw invalidArgument(`the queue has no job ${id}.`);
        if (found.state === 'failed') throw found.error;
        if (found.state === 'completed') return found.summary as Summary;
      }
    },
    close: () => queue.close(),
  };
}
