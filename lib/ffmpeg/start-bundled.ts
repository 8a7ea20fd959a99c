// Starts an executable from one bundle and V8's cache of its code. Loading some ninety modules one by one,
// and compiling them, takes several times as long as converting a voice note.
import type { Tool } from './program.js';

// An import of these would load every stream class with them.
const { readFileSync, renameSync, rmSync, writeFileSync } = process.getBuiltinModule('node:fs');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const { Script } = process.getBuiltinModule('node:vm');

/** The bundle's first line is a comment with its hash, since V8 checks no more of a source than its length. */
const HASH = /^\/\/ (\w+)/;

function readIfThere(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

/** The cache lies beside the code, so that only whoever can change the code can change it. That may be nobody. */
function save(path: string, script: InstanceType<typeof Script>): void {
  const temporary = `${path}.${process.pid}`;
  try {
    writeFileSync(temporary, '');
  } catch {
    return;
  }
  try {
    writeFileSync(temporary, script.createCachedData());
    renameSync(temporary, path);
  } catch {
    rmSync(temporary, { force: true });
  }
}

export function start(tool: Tool): Promise<never> {
  const filename = fileURLToPath(new URL('bundle/code.js', import.meta.url));
  const source = readFileSync(filename, 'latin1');
  const cachePath = `${filename}.${HASH.exec(source)?.[1]}-${tool}-${process.version}-${process.arch}.cache`;
  const cachedData = readIfThere(cachePath);
  const script = new Script(source, { filename, cachedData });
  // The cache holds what has run, so it is made after a real job and not after `-h`.
  if ((!cachedData || script.cachedDataRejected) && process.argv.length > 5) {
    process.once('exit', (status) => status === 0 && save(cachePath, script));
  }
  return script
    .runInThisContext()(process.getBuiltinModule, import.meta.url)
    .start(tool);
}
