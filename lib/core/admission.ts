// A burst of jobs starts a few at a time. All at once they would hold the event loop, and all their memory.
import { POOL_THREADS } from './addon.js';
import type { Job } from './job.js';

const PLACES = 4 * POOL_THREADS;
/** A job gives up its place after this long, so a slow or stalled one never blocks the rest. */
const HOLD_MS = 50;

let placesTaken = 0;
const waiting = new Set<() => void>();
const seen = new WeakSet<Job>();

/** Resolves when it is the job's turn to start. A job waits only once, and never on a stream, which sets its own pace. */
export function admit(job: Job): Promise<void> {
  return new Promise((resolve, reject) => {
    job.throwIfStopped();
    if (job.readsStream || seen.has(job)) return resolve();
    seen.add(job);
    const start = (): void => {
      waiting.delete(start);
      holdPlace(job);
      resolve();
    };
    if (placesTaken < PLACES) return start();
    waiting.add(start);
    job.onStop((reason) => {
      waiting.delete(start);
      reject(reason);
    });
  });
}

function holdPlace(job: Job): void {
  const release = (): void => {
    clearTimeout(timer);
    forget();
    placesTaken--;
    waiting.values().next().value?.();
  };
  placesTaken++;
  const timer = setTimeout(release, HOLD_MS);
  const forget = job.onStop(release);
}
