export type { QueueOptions } from './connection.js';
export type { TranscodeJob } from './job.js';
export { type AddOptions, type JobStatus, openQueue, type TranscodeQueue } from './queue.js';
export { startWorker, type TranscodeWorker, type WorkerEvent, type WorkerOptions } from './worker.js';
