import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { projectRoot, temporaryFolder } from '../support/files.js';

const path = temporaryFolder();

it('every export answers wrong types, sizes and ranges with an OssicleError, and prints nothing', () => {
  const args = [join(projectRoot, 'test/fuzz/misuse.mjs'), '1', '12'];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: path(), encoding: 'utf8' });
  expect({ status, stdout, stderr }).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^\d{5,} calls\n$/),
    stderr: '',
  });
});
