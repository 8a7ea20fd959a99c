// Runs clang-format on all C++, and clang-tidy on the addon's. The addon must have been built.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { root, run } from './support/project.mjs';
import { treeOf } from './support/variants.mjs';

const sources = ['native', 'bench/native']
  .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, String(name))))
  .filter((path) => /\.(cc|c|h)$/.test(path));
run('clang-format', ['--dry-run', '--Werror', ...sources]);

const tree = treeOf('host');
/** @type {{ file: string }[]} */
const commands = JSON.parse(readFileSync(join(tree, 'compile_commands.json'), 'utf8'));
const queue = [...new Set(commands.map(({ file }) => file))].filter((file) => file.startsWith(join(root, 'native')));
if (queue.length === 0) throw new Error('the build lists no source to lint');
console.log(`clang-tidy: ${queue.length} files`);

/** @type {() => Promise<void>} */
async function lintQueue() {
  for (let file = queue.pop(); file; file = queue.pop()) {
    const args = ['-p', tree, '--quiet', '--extra-arg=-Wno-unknown-warning-option', file];
    await promisify(execFile)('clang-tidy', args, { cwd: root }).catch((error) => {
      console.error(error.stdout || error.message);
      process.exitCode = 1;
    });
  }
}

await Promise.all(Array.from({ length: availableParallelism() }, lintQueue));
