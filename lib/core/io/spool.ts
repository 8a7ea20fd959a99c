import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ioError } from '../errors.js';
import type { Job } from '../job.js';

/** For the name of a temporary file. Files are created exclusively, so it need not be unguessable. */
export const uniqueSuffix = (): string => `${process.pid.toString(36)}${Math.random().toString(36).slice(2, 10)}`;

/** A temporary file that lasts as long as the job. It has no name, so not even a killed process leaves it behind. */
export async function openSpool(job: Job): Promise<FileHandle> {
  const path = join(tmpdir(), `ossicle-${uniqueSuffix()}`);
  try {
    const file = await open(path, 'wx+', 0o600);
    job.defer(() => file.close());
    await unlink(path);
    return file;
  } catch (cause) {
    throw ioError(`cannot make a temporary file in ${tmpdir()}`, cause);
  }
}
