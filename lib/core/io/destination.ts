import { constants, unlinkSync } from 'node:fs';
import { access, lstat, open, readlink, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { finished, type Writable } from 'node:stream';
import { ignore } from '../async.js';
import { invalidArgument, ioError } from '../errors.js';
import type { Job } from '../job.js';
import { mustBe } from '../validate.js';
import { FileSink } from './file-sink.js';
import { type ByteSink, type Destination, forwardSink } from './sink.js';
import { checkPath } from './source.js';
import { openSpool, uniqueSuffix } from './spool.js';

/** A path, or a Node or web stream, which is ended when the output is whole. */
export type Output = string | NodeJS.WritableStream | WritableStream<Uint8Array>;

export function checkOutput(output: unknown): asserts output is Output {
  if (typeof output === 'string') return checkPath('output', output);
  const stream = output as Partial<Writable & WritableStream> | undefined;
  if (typeof stream?.getWriter === 'function') return;
  if (typeof stream?.write === 'function' && typeof stream.on === 'function') return;
  throw mustBe('output', 'a path or a writable stream', output);
}

export async function openDestination(output: Output, job: Job): Promise<Destination> {
  if (typeof output !== 'string')
    return 'getWriter' in output ? toWebStream(output, job) : toStream(output as Writable, job);
  const fail = (cause: unknown): never => {
    throw ioError(`cannot write ${output}`, cause);
  };
  const { sink, commit, reveal } = await toFile(output, job).catch(fail);
  return { sink, commit: () => commit().catch(fail), reveal: async () => reveal?.().catch(fail) };
}

/** The temporary files of running jobs, which `process.exit()` would leave behind. */
const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) {
    try {
      unlinkSync(path);
    } catch {}
  }
}

/** The file that a write to `path` reaches, even through a link to a file that does not exist yet. */
async function followLinks(path: string): Promise<string> {
  const isLink = (await lstat(path).catch(ignore))?.isSymbolicLink();
  return isLink ? followLinks(resolve(await realpath(dirname(path)), await readlink(path))) : resolve(path);
}

/** A regular file is written under a temporary name and renamed. A device or pipe is written directly. */
async function toFile(path: string, job: Job): Promise<Destination> {
  const existing = await stat(path).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));
  if (existing && !existing.isFile()) {
    const device = await open(path, 'w');
    job.defer(() => void device.close().catch(ignore));
    return { sink: new FileSink(device, path, false), commit: () => device.close() };
  }
  // A rename would replace a file that its owner has made read-only.
  if (existing) await access(path, constants.W_OK);
  const target = await followLinks(path);
  const temporary = join(dirname(target), `.ossicle-${uniqueSuffix()}.part`);
  job.throwIfStopped();
  if (unfinished.size === 0) process.on('exit', removeUnfinished);
  unfinished.add(temporary);
  const opening = open(temporary, 'wx+', existing?.mode);
  let renamed = false;
  job.defer(async () => {
    await opening.then((file) => file.close()).catch(ignore);
    if (!renamed) await rm(temporary, { force: true }).catch(ignore);
    unfinished.delete(temporary);
    if (unfinished.size === 0) process.off('exit', removeUnfinished);
  });
  const file = await opening;
  if (existing) await file.chmod(existing.mode).catch(ignore);
  const reveal = async (): Promise<void> => {
    if (!renamed) await job.uninterrupted(() => rename(temporary, target));
    renamed = true;
  };
  return { sink: new FileSink(file, path), commit: () => file.close().then(reveal), reveal };
}

function toStream(stream: Writable, job: Job): Destination {
  const isStandard = stream === process.stdout || stream === process.stderr;
  const fail = (cause: unknown): void => job.abort(ioError('cannot write to the output stream', cause));
  let ending = false;
  let lastWrite: Promise<unknown> = Promise.resolve();
  const flushed = new Promise<void>((done) => {
    const forget = finished(stream, { readable: false }, (error) => {
      if (error || !ending) fail(error ?? 'it was ended by someone else');
      else done();
    });
    job.defer(forget);
  });
  const sink = forwardSink(async (bytes) => {
    job.throwIfStopped();
    let hasRoom = true;
    lastWrite = new Promise<void>((written) => {
      hasRoom = stream.write(bytes, (error) => (error ? fail(error) : written()));
    });
    if (!hasRoom) await job.race(lastWrite);
  });
  // A reader must not take half an output for the whole. An untouched stream is left for the caller's own answer.
  job.defer(() => sink.position > 0 && !ending && !isStandard && stream.destroy?.());
  return {
    sink,
    async commit() {
      ending = true;
      if (!isStandard) stream.end();
      await job.race(isStandard ? lastWrite : flushed);
    },
  };
}

function toWebStream(stream: WritableStream<Uint8Array>, job: Job): Destination {
  if (stream.locked) throw invalidArgument('the output stream is locked to another writer.');
  const writer = stream.getWriter();
  const fail = (cause: unknown): void => job.abort(ioError('cannot write to the output stream', cause));
  const settle = async (step: Promise<void>): Promise<void> => job.race(step.catch(fail));
  writer.closed.catch(fail);
  job.onStop((reason) => void writer.abort(reason).catch(ignore));
  return { sink: forwardSink((bytes) => settle(writer.write(bytes))), commit: () => settle(writer.close()) };
}

const UNSPOOL_BYTES = 1 << 18;

/** A seekable stand-in for `target`, kept in a temporary file and copied to it on commit. */
export async function spoolBefore(target: ByteSink, job: Job): Promise<Destination> {
  const sink = new FileSink(await openSpool(job), 'a temporary file');
  const write = sink.write.bind(sink);
  sink.write = (bytes) => {
    job.checkLimit(
      'spoolBytes',
      sink.position + bytes.length,
      'the size of an output that must be stored to be finished',
    );
    return write(bytes);
  };
  return {
    sink,
    async commit() {
      for (let at = 0; at < sink.position; at += UNSPOOL_BYTES) {
        await target.write(await sink.readAt(at, Buffer.allocUnsafeSlow(Math.min(UNSPOOL_BYTES, sink.position - at))));
      }
    },
  };
}
