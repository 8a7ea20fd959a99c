import { OssicleError } from '../core/errors.js';
import type { Job } from '../core/job.js';

/** Whether an error is the fault of one structure, so that the rest of the file is still of use. */
export const isLocalFault = (error: unknown): error is Error =>
  error instanceof RangeError || (error instanceof OssicleError && ['MALFORMED', 'UNSUPPORTED'].includes(error.code));

/** One audio track that cannot be read does not cost the others. */
export class StreamFaults {
  #first?: Error;

  /** Throws any error that is not the track's fault. */
  add(error: unknown): void {
    if (!isLocalFault(error)) throw error;
    this.#first ??= error;
  }

  report(format: string, hasOtherAudio: boolean, job: Job): void {
    if (!this.#first) return;
    if (!hasOtherAudio) throw this.#first;
    job.damage(`${format}: an audio track cannot be read, and is left out.`);
  }
}
