import { once } from 'node:events';
import { invalidArgument } from '../core/errors.js';
import { startWorker, WORKER_RULES, type WorkerEvent, type WorkerOptions } from '../queue/worker.js';
import { parseCommandLine } from './flags.js';
import { EXIT, printable } from './terminal.js';

const usage = `Usage: ossicle worker --redis URL [--root FOLDER] [options]

Runs transcode jobs from a BullMQ queue. Jobs name files under the root folder, which defaults to the current one.
SIGTERM or SIGINT finishes the jobs in hand and exits with 0.`;

function log({ type, jobId, message }: WorkerEvent): void {
  const subject = jobId === undefined ? type : `job ${jobId} ${type}`;
  process.stderr.write(`${printable(message ? `${subject}: ${message}` : subject)}\n`);
}

export async function run(args: string[], signal: AbortSignal): Promise<number> {
  const line = parseCommandLine<Omit<WorkerOptions, 'root'>>(args, { usage, rules: WORKER_RULES });
  if (!line) return EXIT.ok;
  if (line.operands.length > 0 || !line.options.redis)
    throw invalidArgument('give --redis URL, and no files. See --help.');
  const worker = await startWorker({ root: '.', ...line.options, onEvent: log });
  if (!signal.aborted) await once(signal, 'abort');
  await worker.close();
  return EXIT.ok;
}
