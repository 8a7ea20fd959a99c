import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ffmpegPath, ffprobePath } from 'ossicle/ffmpeg';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/files.js';

const tool = join(projectRoot, '../shared/tools/compare-calls.mjs');

test.skipIf(!existsSync(tool))(
  'argument lists from public programs give what ffmpeg gives',
  { timeout: 900_000 },
  () => {
    const { stdout, stderr } = spawnSync(process.execPath, [tool, ffmpegPath, ffprobePath], { encoding: 'utf8' });
    expect(stdout + stderr).toMatch(/^[1-9]\d* passed, 0 failed\n$/);
  },
);
