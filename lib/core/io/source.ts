import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { isAnyArrayBuffer, isUint8Array } from 'node:util/types';
import { ignore, nextTurn } from '../async.js';
import { invalidArgument, ioError, OssicleError } from '../errors.js';
import type { Job } from '../job.js';
import { mustBe } from '../validate.js';

/** A path (never a URL), bytes, a Blob, a Node or web stream, or an async iterable of bytes. */
export type Input = string | Uint8Array | ArrayBuffer | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>;

/**
 * Where an input's bytes come from. They are read into our own memory: the caller could detach a buffer
 * that the pool was reading in place.
 */
export interface ByteSource {
  /** A source that has a size can be read at any position. Any other ignores `position`. */
  readonly size?: number;
  /** Resolves to the count of bytes read, as soon as there are any; 0 at the end. */
  read(into: Uint8Array, position: number): Promise<number>;
}

/** Keeps an error that a caller's stream emits before we read or write it from crashing the process. */
export function holdStreamErrors(...streams: unknown[]): void {
  // One listener serves any number of jobs on a stream that outlives them, such as standard output.
  for (const stream of streams) if (isNodeStream(stream)) stream.removeListener('error', ignore).on('error', ignore);
}

const isNodeStream = (value: unknown): value is Readable =>
  typeof (value as Readable)?.on === 'function' && typeof (value as Readable).destroy === 'function';

export function checkPath(name: string, path: string): void {
  if (path === '' || path.includes('\0')) throw mustBe(name, 'a path that is not empty and has no NUL', path);
}

/** Opens an input for as long as the job lasts. */
export async function openSource(input: Input, job: Job): Promise<ByteSource> {
  if (typeof input === 'string') return fileSource(input, job);
  if (isUint8Array(input)) return memorySource(input);
  if (isAnyArrayBuffer(input)) return memorySource(input.byteLength > 0 ? new Uint8Array(input) : new Uint8Array());
  if (typeof input === 'object' && input !== null) {
    if ('getReader' in input) return webStreamSource(input, job);
    if (Symbol.asyncIterator in input) return iterableSource(input, job);
    if (input instanceof Blob) return blobSource(input);
  }
  throw mustBe('input', 'a path, a Uint8Array, a Blob, a stream or an async iterable of bytes', input);
}

async function fileSource(path: string, job: Job): Promise<ByteSource> {
  checkPath('input', path);
  const fail = (cause: unknown): never => {
    const note = /^\w+:\/\//.test(path) ? ' (a string is a path; for a URL, pass the body of a fetch)' : '';
    throw ioError(`cannot read ${path}${note}`, cause);
  };
  const file = await open(path).catch(fail);
  const opened = file.stat();
  // A read from a pipe may never return, and closing would wait for it.
  job.defer(async () => ((await opened).isFile() ? file.close() : void file.close().catch(ignore)));
  const stats = await opened.catch(fail);
  const size = stats.isFile() ? stats.size : undefined;
  return {
    size,
    read: async (into, position) =>
      (await file.read(into, 0, into.length, size === undefined ? null : position).catch(fail)).bytesRead,
  };
}

export function memorySource(bytes: Uint8Array): ByteSource {
  const size = bytes.length;
  let reads = 0;
  return {
    size,
    async read(into, position) {
      if (++reads % 2 === 0) await nextTurn();
      if (bytes.length < size)
        throw new OssicleError('STATE', 'the input buffer was transferred or shrunk while in use.');
      const part = bytes.subarray(position, Math.min(size, position + into.length));
      into.set(part);
      return part.length;
    },
  };
}

function blobSource(blob: Blob): ByteSource {
  return {
    size: blob.size,
    async read(into, position) {
      try {
        const part = new Uint8Array(await blob.slice(position, position + into.length).arrayBuffer());
        into.set(part);
        return part.length;
      } catch (cause) {
        throw ioError('cannot read the Blob', cause);
      }
    },
  };
}

function webStreamSource(stream: ReadableStream<Uint8Array>, job: Job): ByteSource {
  if (stream.locked) throw invalidArgument('the input stream is locked to another reader.');
  const reader = stream.getReader();
  job.defer(() => void reader.cancel().catch(ignore));
  return chunkSource(() => reader.read(), job);
}

function iterableSource(iterable: AsyncIterable<Uint8Array>, job: Job): ByteSource {
  const iterator = iterable[Symbol.asyncIterator]();
  job.defer(() => {
    // Not awaited: it queues behind a read that may never return.
    Promise.resolve(iterator.return?.()).catch(ignore);
    // Destroying a server's request would take the socket from its response.
    if (isNodeStream(iterable) && !('httpVersion' in iterable)) iterable.destroy();
  });
  return chunkSource(() => iterator.next(), job);
}

/** A source of chunks of any size. Each is used up before the next is asked for. */
function chunkSource(next: () => Promise<{ done?: boolean; value?: unknown }>, job: Job): ByteSource {
  job.readsStream = true;
  let chunk: Uint8Array = new Uint8Array();
  let used = 0;
  let turnStart = performance.now();
  const nextChunk = async (): ReturnType<typeof next> => {
    // A generator that never waits would otherwise hold the event loop.
    if (performance.now() - turnStart > 4) {
      await nextTurn();
      turnStart = performance.now();
    }
    try {
      return await next();
    } catch (cause) {
      throw ioError('cannot read the input stream', cause);
    }
  };
  return {
    async read(into) {
      if (used > chunk.length)
        throw new OssicleError('STATE', 'a chunk of input was transferred or shrunk while in use.');
      while (used === chunk.length) {
        const { done, value } = await job.race(nextChunk());
        if (done) return 0;
        if (!isUint8Array(value)) throw mustBe('a chunk of the input stream', 'a Uint8Array', value);
        chunk = value;
        used = 0;
      }
      const part = chunk.subarray(used, used + into.length);
      into.set(part);
      used += part.length;
      if (used === chunk.length) [chunk, used] = [new Uint8Array(), 0];
      return part.length;
    },
  };
}
