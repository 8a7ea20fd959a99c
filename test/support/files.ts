import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

const corpusRoot = process.env.OSSICLE_CORPUS ?? join(projectRoot, '../shared/corpus');

/** Use with `describe.skipIf(!hasCorpus)`, so that the skip shows in the report. */
export const hasCorpus = existsSync(join(corpusRoot, 'manifest.tsv'));

export const corpusPath = (name: string) => join(corpusRoot, name);

/** The manifest's rows, keyed by its column names; none without the corpus. */
export function corpusManifest(): Record<string, string>[] {
  if (!hasCorpus) return [];
  const lines = readFileSync(corpusPath('manifest.tsv'), 'utf8').trimEnd().split('\n');
  const [names, ...rows] = lines.map((line) => line.split('\t'));
  return rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
}

/** Call at the top of a test file. Gives paths in a folder that is removed after its tests. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'ossicle-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name = '') => join(folder, name);
}

/** The bytes as a stream of chunks of one size. */
export async function* inChunks(bytes: Uint8Array, size: number) {
  for (let offset = 0; offset < bytes.length; offset += size) yield bytes.subarray(offset, offset + size);
}
