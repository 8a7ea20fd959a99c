import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { ioError } from '../../core/errors.js';

/** The whole of a file; `-` is standard input. */
export function readWhole(path: string): Promise<Uint8Array> {
  const reading = path === '-' ? buffer(process.stdin) : readFile(path);
  return reading.catch((cause) => Promise.reject(ioError(`cannot read ${path}`, cause)));
}

export async function isFolder(path: string): Promise<boolean> {
  return path !== '-' && (await stat(path).catch(() => undefined))?.isDirectory() === true;
}

/** The regular files in and below `folder`, by name. Hidden ones are left out, and links to folders are not followed. */
export async function filesUnder(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((cause) =>
    Promise.reject(ioError(`cannot read ${folder}`, cause)),
  );
  const found: string[][] = [];
  for (const entry of entries.sort((first, second) => (first.name < second.name ? -1 : 1))) {
    if (entry.name.startsWith('.')) continue;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) found.push(await filesUnder(path));
    else if ((await stat(path).catch(() => undefined))?.isFile()) found.push([path]);
  }
  return found.flat();
}
