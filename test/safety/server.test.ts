import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, probe } from 'ossicle';
import { afterAll, expect, it } from 'vitest';
import { projectRoot } from '../support/files.js';
import { startProcess } from '../support/processes.js';

const server = startProcess(process.execPath, ['--import', 'tsx', join(projectRoot, 'examples/server.ts'), '0']);
const [url] = await server.waitFor(/http:\S+/);
afterAll(() => server.child.kill('SIGKILL'));
const wav = readFileSync(join(projectRoot, 'examples/hello.wav'));
const post = (query, body) => fetch(`${url}/?${query}`, { method: 'POST', body });

it('the example server transcodes an upload', async () => {
  const response = await post('format=m4a', wav);
  expect([response.status, response.headers.get('content-type')]).toEqual([200, 'audio/mp4']);
  expect((await decode(await response.arrayBuffer())).samples.length).toBe((await probe(wav)).frames);
});

it.each([
  ['format=opus', '<html>', 415, /HTML/],
  ['format=opus', '', 422, /empty/],
  ['format=exe', wav, 400, /format must be/],
  ['bitrate=lots', wav, 400, /bitrate must be/],
  ['channels=9', wav, 413, /channel count/],
])('the example server answers ?%s with the cause', async (query, body, status, message) => {
  const response = await post(query, body);
  expect([response.status, await response.text()]).toEqual([status, expect.stringMatching(message)]);
});
