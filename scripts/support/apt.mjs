import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from './project.mjs';

/**
 * Runs `use` with an apt-get that knows one source, on the machine's own Debian mirror, and downloads into `folder`.
 * Its state is private, so the system's apt is left alone.
 * @param {(mirror: string) => string} sourceLine
 * @param {(aptGet: (...args: string[]) => string, folder: string) => void} use
 * @param {Record<string, string>} [settings]
 */
export function withPrivateApt(sourceLine, use, settings = {}) {
  const targets = run('apt-get', ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian'], { stdio: 'pipe' });
  const mirror = targets.split('\n').find(Boolean);
  if (!mirror) throw new Error('apt knows no Debian mirror');
  const folder = mkdtempSync(join(tmpdir(), 'ossicle-apt-'));
  try {
    for (const name of ['lists/partial', 'cache', 'parts']) mkdirSync(join(folder, name), { recursive: true });
    writeFileSync(join(folder, 'list'), `${sourceLine(mirror)}\n`);
    const paths = { 'Etc::SourceList': 'list', 'Etc::SourceParts': 'parts', 'State::Lists': 'lists', Cache: 'cache' };
    const options = [
      ...Object.entries(paths).map(([key, name]) => `Dir::${key}=${join(folder, name)}`),
      ...Object.entries(settings).map((setting) => setting.join('=')),
    ].flatMap((option) => ['-o', option]);
    /** @type {(...args: string[]) => string} */
    const aptGet = (...args) => run('apt-get', [...options, ...args], { cwd: folder, stdio: 'pipe' });
    aptGet('update');
    use(aptGet, folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * Unpacks into `sysroot` the arm64 packages of a Debian suite that `aptArgs` download.
 * @type {(suite: string, aptArgs: string[], sysroot: string) => void}
 */
export function unpackForArm64(suite, aptArgs, sysroot) {
  const settings = { 'APT::Architecture': 'arm64', 'APT::Architectures::': 'arm64', 'Dir::State::status': '/dev/null' };
  withPrivateApt(
    (mirror) => `deb [arch=arm64] ${mirror} ${suite} main`,
    (aptGet, folder) => {
      aptGet(...aptArgs);
      mkdirSync(sysroot, { recursive: true });
      for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }))
        if (name.endsWith('.deb')) run('dpkg-deb', ['-x', join(folder, name), sysroot]);
    },
    settings,
  );
}
