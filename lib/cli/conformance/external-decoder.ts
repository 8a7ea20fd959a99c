import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { invalidArgument, ioError, OssicleError } from '../../core/errors.js';

const TIMEOUT_MS = 300_000;

/** Splits at spaces outside quotes. No shell ever sees the words, so a file name cannot become a command. */
function splitCommand(command: string): string[] {
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  const words = command.match(word);
  if (!words || command.replace(word, '').trim() !== '')
    throw invalidArgument('--decoder needs a command with its quotes closed.');
  if (words.some((text) => /^(\||&&|;|[<>])/.test(text))) {
    throw invalidArgument('--decoder runs without a shell, so it has no pipes or redirection. Put those in a script.');
  }
  return words.map((text) => text.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

/** Runs someone else's decoder on one vector after another. */
export class ExternalDecoder {
  private readonly words: string[];

  constructor(command: string) {
    const words = splitCommand(command);
    const names = (placeholder: string): boolean => words.some((word) => word.includes(placeholder));
    this.words = names('{input}') ? words : [...words, '{input}', ...(names('{output}') ? [] : ['{output}'])];
  }

  /** Resolves to what the decoder wrote. */
  async run(path: string, sampleRate: number, channels: number, signal: AbortSignal): Promise<Uint8Array> {
    const folder = await mkdtemp(join(tmpdir(), 'ossicle-check-'));
    // spawn's own timeout is never cleared if the program is missing, and would hold the process open.
    let timer: NodeJS.Timeout | undefined;
    try {
      // The path is absolute, so that a name that starts with a dash is not taken for an option.
      const values: Record<string, string> = {
        input: resolve(path),
        output: join(folder, 'output.wav'),
        rate: `${sampleRate}`,
        channels: `${channels}`,
      };
      const [program, ...args] = this.words.map((word) =>
        word.replace(/\{(input|output|rate|channels)\}/g, (_, name) => values[name]),
      );
      const child = spawn(program, args, {
        stdio: ['ignore', 'pipe', 'pipe'],
        signal,
        killSignal: 'SIGKILL',
      });
      timer = setTimeout(() => child.kill('SIGKILL'), TIMEOUT_MS);
      const [[code, killedBy], stdout, stderr] = await Promise.all([
        once(child, 'close'),
        buffer(child.stdout),
        buffer(child.stderr),
      ]).catch((cause) => Promise.reject(ioError(`cannot run ${program}`, cause)));
      if (code !== 0) {
        const lastLine = stderr.toString().trim().split('\n').at(-1)?.slice(0, 200);
        throw new OssicleError(
          'IO',
          `${program} ended with ${killedBy ?? `code ${code}`}${lastLine ? `: ${lastLine}` : ''}`,
        );
      }
      if (!this.words.some((word) => word.includes('{output}'))) return stdout;
      return await readFile(values.output).catch(() =>
        Promise.reject(new OssicleError('IO', `${program} wrote no output file`)),
      );
    } finally {
      clearTimeout(timer);
      await rm(folder, { recursive: true, force: true });
    }
  }
}
