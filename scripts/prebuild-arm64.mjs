// Before packing: cross-compiles the linux-arm64 prebuild, where the tools for it are installed.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { unpackForArm64 } from './support/apt.mjs';
import { prebuild, prebuildFolder } from './support/prebuild.mjs';
import { isInstalled } from './support/project.mjs';
import { treeOf } from './support/variants.mjs';

/** @type {(sysroot: string) => void} */
function unpackStk(sysroot) {
  const suite = /^VERSION_CODENAME=(\w+)/m.exec(readFileSync('/etc/os-release', 'utf8'))?.[1];
  unpackForArm64(suite, ['download', 'libstk-dev', '?name(^libstk-[0-9])', 'stk'], sysroot);
}

if (process.platform === 'linux' && process.arch === 'x64') {
  if (isInstalled('aarch64-linux-gnu-g++') && isInstalled('qemu-aarch64')) {
    const sysroot = join(treeOf('arm64'), 'sysroot');
    if (!existsSync(sysroot)) unpackStk(sysroot);
    await prebuild('arm64', 'aarch64-linux-gnu-strip');
  } else {
    rmSync(prebuildFolder('arm64'), { recursive: true, force: true });
    console.error('The tarball gets no linux-arm64 prebuild. For one, install g++-aarch64-linux-gnu and qemu-user.');
  }
}
