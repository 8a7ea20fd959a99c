// Makes ossicle-ffmpeg and ossicle-ffprobe start from one bundle. Run it after tsc, which undoes it:
// they then load the modules, and are slower to start but never out of date.
import { createHash } from 'node:crypto';
import { copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { root } from './support/project.mjs';

const folder = join(process.argv[2] ?? join(root, 'dist'), 'ffmpeg');
const { outputFiles } = buildSync({
  entryPoints: [join(root, 'lib/ffmpeg/start.ts')],
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  supported: { 'dynamic-import': false },
  // Every module that asks for its own place lies one folder below dist, as start.js does.
  define: { 'import.meta.url': 'startUrl' },
  write: false,
});
// It is read as Latin-1, which is quicker than UTF-8.
const body = outputFiles[0].text.replace(
  /[\u0080-\uffff]/g,
  (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
);
const hash = createHash('sha256').update(body).digest('hex').slice(0, 16);
const code = `// ${hash}\n(function (require, startUrl) {\n'use strict';\nconst module = {};\n${body}\nreturn module.exports;\n})`;

rmSync(join(folder, 'bundle'), { recursive: true, force: true });
mkdirSync(join(folder, 'bundle'));
writeFileSync(join(folder, 'bundle/code.js'), code);
copyFileSync(join(folder, 'start-bundled.js'), join(folder, 'start.js'));
