#!/usr/bin/env node
// Builds the addon with cmake-js and puts it in build/Release. Also stands in for node-gyp under prebuildify.
import { cpSync, existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { isInstalled, root, run } from './support/project.mjs';
import { fetchSources } from './support/sources.mjs';

// CMake's tree stays outside build/, which node-gyp wipes.
const tree = join(root, '.cmake-tree');

/**
 * Replaces files by renaming, since writing into a loaded binary crashes the process that has it mapped.
 * @type {(from: string, to: string) => void}
 */
function publish(from, to) {
  for (const entry of readdirSync(from, { recursive: true, withFileTypes: true })) {
    if (entry.isDirectory()) continue;
    const source = join(entry.parentPath, entry.name);
    const target = join(to, relative(from, source));
    mkdirSync(dirname(target), { recursive: true });
    cpSync(source, `${target}.part`, { dereference: true });
    renameSync(`${target}.part`, target);
  }
}

try {
  if (!isInstalled('cmake')) throw new Error('building from source needs CMake 3.19 or later and a C++17 compiler');
  await fetchSources();
  if (!['build.ninja', 'Makefile', 'ossicle.sln'].some((name) => existsSync(join(tree, name)))) {
    const cmakeJs = createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js');
    run(process.execPath, [cmakeJs, 'configure', '--out', tree, '--log-level', 'warn']);
  }
  run('cmake', ['--build', tree, '--config', 'Release', '--parallel', String(availableParallelism())]);
  publish(join(tree, 'out'), join(root, 'build/Release'));
} catch (error) {
  console.error(`ossicle: ${error.message}`);
  process.exitCode = 1;
}
