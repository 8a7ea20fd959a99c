import { createHash } from 'node:crypto';
import { mkdir, realpath, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Job as QueuedJob } from 'bullmq';
import { POOL_THREADS } from '../core/addon.js';
import { ignore } from '../core/async.js';
import { ioError } from '../core/errors.js';
import type { JobOptions } from '../core/job.js';
import { custom, integer, mustBe, number, type Rules, string } from '../core/validate.js';
import { JOB_RULES, type Progress } from '../pipeline/options.js';
import { type Summary, transcode } from '../pipeline/transcode.js';
import { checkQueueOptions, DEFAULT_QUEUE, loadBullMq, QUEUE_RULES, type QueueOptions } from './connection.js';
import { readJob } from './job.js';
import { resolveInput, resolveOutput } from './root.js';

/** What a worker reports: a job's turns, and trouble with Redis, to which it keeps reconnecting. */
export interface WorkerEvent {
  type: 'ready' | 'started' | 'completed' | 'failed' | 'error';
  jobId?: string;
  message?: string;
}

export interface WorkerOptions extends QueueOptions, Pick<JobOptions, 'limits' | 'threads'> {
  /** The folder that holds every input and output. */
  root: string;
  /** Jobs at once. The default is the number of cores. */
  concurrency?: number;
  /** How long a worker may be silent before its jobs go to another. Default 30. */
  stallSeconds?: number;
  onEvent?: (event: WorkerEvent) => void;
}

export interface TranscodeWorker {
  /** Takes no more jobs, and resolves when those in hand are finished. */
  close(): Promise<void>;
}

/** @internal */
export const WORKER_RULES: Rules<WorkerOptions> = {
  ...QUEUE_RULES,
  root: string('folder that holds every input and output'),
  concurrency: integer(1, 10_000, 'jobs at once (default: the number of cores)'),
  stallSeconds: number(0.1, 86_400, "seconds of silence before a worker's jobs go to another (default: 30)"),
  threads: JOB_RULES.threads,
  limits: JOB_RULES.limits,
  onEvent: custom('a function', (value) => typeof value === 'function'),
};

const PROGRESS_INTERVAL_MS = 250;
/** A job that has lost this many workers is more likely their cause than their victim. */
const MAX_STALLS = 3;

/** Runs transcode jobs from a queue until it is closed. */
export async function startWorker(options: WorkerOptions): Promise<TranscodeWorker> {
  checkQueueOptions(options, WORKER_RULES);
  const { redis, queue = DEFAULT_QUEUE, concurrency = POOL_THREADS, stallSeconds = 30, onEvent = ignore } = options;
  if (options.root === undefined) throw mustBe('root', 'a folder', undefined);
  const root = await realpath(options.root).catch((cause) =>
    Promise.reject(ioError(`cannot use ${options.root}`, cause)),
  );
  const { UnrecoverableError, Worker } = await loadBullMq();

  const processor = async (job: QueuedJob): Promise<Summary> => {
    try {
      return await runJob(job, root, options);
    } catch (cause) {
      const { code, message } = ioError('cannot run the job', cause);
      // Only trouble with the disk may pass. The same input and options would fail the same way.
      throw new (code === 'IO' ? Error : UnrecoverableError)(`${code}: ${message}`);
    }
  };

  const stallMs = Math.ceil(1000 * stallSeconds);
  const settings = { concurrency, lockDuration: stallMs, stalledInterval: stallMs, maxStalledCount: MAX_STALLS };
  const worker = new Worker(queue, processor, { connection: { url: redis }, ...settings });
  worker.on('ready', () => onEvent({ type: 'ready' }));
  worker.on('active', (job) => onEvent({ type: 'started', jobId: job.id }));
  worker.on('completed', (job) => onEvent({ type: 'completed', jobId: job.id }));
  worker.on('failed', (job, { message }) => onEvent({ type: 'failed', jobId: job?.id, message }));
  worker.on('error', ({ message }) => onEvent({ type: 'error', message }));
  return { close: () => worker.close() };
}

async function runJob(queued: QueuedJob, root: string, { limits, threads }: WorkerOptions): Promise<Summary> {
  const job = readJob(queued.data);
  const input = await resolveInput(root, job.input);
  const output = await resolveOutput(root, job.output);
  // Named for the job, so that the next try clears away what a killed worker left.
  const tag = createHash('sha256').update(`${queued.queueName}:${queued.id}`).digest('hex').slice(0, 16);
  const staging = join(dirname(output), `.ossicle-job-${tag}`);
  const clear = (): Promise<void> => rm(staging, { recursive: true, force: true });
  let reportedAt = -Infinity;
  const onProgress = (progress: Progress): void => {
    if (progress.fraction !== 1 && performance.now() - reportedAt < PROGRESS_INTERVAL_MS) return;
    reportedAt = performance.now();
    queued.updateProgress(progress).catch(ignore);
  };
  await clear();
  await mkdir(staging);
  try {
    const staged = join(staging, basename(output));
    const summary = await transcode(input, staged, { ...job.options, limits, threads, onProgress });
    await rename(staged, output);
    return summary;
  } finally {
    await clear();
  }
}
