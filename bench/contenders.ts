// The ways to run a job, each reporting its wall time, CPU time and peak memory.
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync } from 'node:fs';
import { buffer, text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { figure, median, takeTurns } from './harness.js';

export interface Cost {
  wallMs: number;
  cpuMs: number;
  megabytes: number;
  /** At the 99th percentile, for jobs that run many at once in one process. */
  loopDelayMs?: number;
}

export interface Contender {
  run(): Promise<Cost>;
  close?(): void;
}

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const staticFfmpeg = here('node_modules/@ffmpeg-installer/linux-x64/ffmpeg');
// npm may have skipped the install script that does this.
if (existsSync(staticFfmpeg)) chmodSync(staticFfmpeg, 0o755);

/** The ffmpeg on the PATH, and the static build if bench/package.json has been installed. */
export const FFMPEGS: Record<string, string> = {
  ffmpeg: 'ffmpeg',
  ...(existsSync(staticFfmpeg) && { static: staticFfmpeg }),
};
export const hasNodeAv: boolean = existsSync(here('node_modules/node-av'));

/**
 * A call of an ossicle function, or another job of resident.mjs, in a process that stays warm.
 * Its first turn, which is not counted, makes `warmUpCalls` calls more.
 */
export function resident(name: string, args: unknown[], { atOnce = 1, warmUpCalls = 0 } = {}): Contender {
  const child = fork(here('resident.mjs'), { execArgv: [] });
  const died = once(child, 'exit').then(() => Promise.reject(new Error(`${name} failed`)));
  died.catch(() => {});
  return {
    async run() {
      child.send({ name, args, atOnce, warmUpCalls });
      warmUpCalls = 0;
      return (await Promise.race([once(child, 'message'), died]))[0];
    },
    close: () => child.kill(),
  };
}

/** Starts a program, reads all its output, and resolves to its standard error. */
export type Launch = (program: string, args: string[]) => Promise<string>;

export const launch: Launch = async (program, args) => {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const [[code], , stderr] = await Promise.all([once(child, 'close'), buffer(child.stdout), text(child.stderr)]);
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} failed: ${stderr}`);
  return stderr;
};

/** A job that starts programs. Its warm-up runs them under GNU time, which gives the CPU time and the largest's memory. */
export function spawned(job: (launch: Launch) => Promise<unknown>): Contender {
  let usage: Omit<Cost, 'wallMs'> | undefined;
  return {
    async run() {
      const isWarmUp = usage === undefined;
      const total = usage ?? { cpuMs: 0, megabytes: 0 };
      usage = total;
      const metered: Launch = async (program, args) => {
        const stderr = await launch('/usr/bin/time', ['-f', '\n%U %S %M', program, ...args]);
        const [user, system, kilobytes] = stderr.trim().split(/\s+/).slice(-3).map(Number);
        total.cpuMs += 1000 * (user + system);
        total.megabytes = Math.max(total.megabytes, kilobytes / 1024);
        return stderr;
      };
      const start = performance.now();
      await job(isWarmUp ? metered : launch);
      return { wallMs: performance.now() - start, ...total };
    },
  };
}

/** One contender for each ffmpeg. */
export const eachFfmpeg = (
  job: (ffmpeg: (args: string[]) => Promise<string>, name: string) => Promise<unknown>,
): Record<string, Contender> =>
  Object.fromEntries(
    Object.entries(FFMPEGS).map(([name, program]) => [
      name,
      spawned((start) => job((args) => start(program, args), name)),
    ]),
  );

/** The contenders' median costs, from taking turns. */
export async function race(
  contenders: Record<string, Contender>,
  rounds: number,
  beforeTurn?: (name: string) => void,
): Promise<Record<string, Cost>> {
  const entries = Object.entries(contenders);
  try {
    const samples = await takeTurns(
      Object.fromEntries(
        entries.map(([name, { run }]) => [
          name,
          () => {
            beforeTurn?.(name);
            return run();
          },
        ]),
      ),
      rounds,
    );
    const middle = (costs: Cost[]): Cost => ({
      wallMs: median(costs.map((cost) => cost.wallMs)),
      cpuMs: median(costs.map((cost) => cost.cpuMs)),
      megabytes: Math.max(...costs.map((cost) => cost.megabytes)),
      loopDelayMs: median(costs.map((cost) => cost.loopDelayMs ?? 0)),
    });
    return Object.fromEntries(entries.map(([name]) => [name, middle(samples[name])]));
  } finally {
    for (const [, contender] of entries) contender.close?.();
  }
}

export const COST_COLUMNS = 'wall ms / CPU ms / MB';
export const costText = ({ wallMs, cpuMs, megabytes }: Cost): string =>
  `${figure(wallMs)} / ${figure(cpuMs)} / ${megabytes.toFixed(0)}`;
