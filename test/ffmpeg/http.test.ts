import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { ffprobe } from 'ossicle/ffmpeg';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { words, workshop } from './support.js';

const { path, attempt, ours, real, write } = workshop();
real('-i in.wav index-last.m4a');
const wav = readFileSync(path('in.wav'));
const expected = real('-i in.wav -f s16le -');

let requests = [];
let answer = () => {};
const server = createServer((request, response) => {
  requests.push(request);
  answer(request, response);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${server.address().port}/audio`;
beforeEach(() => {
  requests = [];
  answer = serve(wav);
});
afterAll(() => void server.close().closeAllConnections());

/** Serves ranges of `bytes`, and drops each connection after `most` of them. */
const serve =
  (bytes, most = Infinity, takesRanges = true) =>
  (request, response) => {
    const start = takesRanges ? Number(/\d+/.exec(request.headers.range)?.[0] ?? 0) : 0;
    const range = takesRanges && { 'content-range': `bytes ${start}-${bytes.length - 1}/${bytes.length}` };
    response.writeHead(takesRanges ? 206 : 200, { 'content-length': bytes.length - start, ...range });
    if (start + most >= bytes.length) response.end(bytes.subarray(start));
    else response.write(bytes.subarray(start, start + most), () => response.socket?.end());
  };

test('sends the headers that it is given', async () => {
  const options = [
    '-headers',
    'Authorization: Bearer x\r\nX-Two: 2\r\n',
    '-user_agent',
    'Bot 1',
    '-cookies',
    'a=b; path=/;\nc=d; domain=other.test',
  ];
  expect(await ours(options, `-i ${url} -f s16le -`)).toEqual(expected);
  expect(requests[0].headers).toMatchObject({
    authorization: 'Bearer x',
    'x-two': '2',
    'user-agent': 'Bot 1',
    cookie: 'a=b',
  });
});

test('a user agent cannot add a header', async () => {
  expect((await attempt(words(['-user_agent', 'a\r\nX-More: 1'], `-i ${url} -f null -`))).exitCode).toBe(1);
  expect(requests).toEqual([]);
});

test('seeks with ranges', async () => {
  expect(await ours(`-ss 2.5 -i ${url} -f s16le -`)).toEqual(expected.subarray(2.5 * 44_100 * 4));
  expect(requests.map(({ headers }) => headers.range)).toEqual(['bytes=0-', expect.stringMatching(/^bytes=35\d{4}-$/)]);
  const { stdout } = await ffprobe(words(`-of csv=p=0 -show_entries format=duration,size ${url}`));
  expect(stdout).toBe(`3.000000,${wav.length}\n`);
});

test.each([true, false])('reads an M4A whose index is last (ranges: %s)', async (takesRanges) => {
  answer = serve(readFileSync(path('index-last.m4a')), Infinity, takesRanges);
  expect(await ours(`-i ${url} -f s16le -`)).toEqual(await ours('-i index-last.m4a -f s16le -'));
});

test('follows a redirect, but not to a file and not for ever', async () => {
  const redirect = (location) => (request, response) =>
    request.url === '/moved' ? serve(wav)(request, response) : response.writeHead(302, { location }).end();
  answer = redirect('/moved');
  expect(await ours(`-i ${url} -f s16le -`)).toEqual(expected);
  answer = redirect(`file://${path('in.wav')}`);
  expect((await attempt(`-i ${url} -f null -`)).stderr).toContain('it redirects to file:');
  answer = redirect('/again');
  expect((await attempt(`-i ${url} -f null -`)).stderr).toContain('too many redirects');
});

test('goes on from a dropped connection with -reconnect, and says so without it', async () => {
  answer = serve(wav, 150_000);
  expect(await ours(`-reconnect 1 -reconnect_delay_max 2 -i ${url} -f s16le -`)).toEqual(expected);
  const { stdout, stderr } = await attempt(`-i ${url} -f s16le -`);
  expect(stderr).toContain('the stream ends prematurely');
  expect(stdout.length).toBeLessThanOrEqual(150_000);
});

test('-reconnect_streamed repeats nothing when the server starts again from the top', async () => {
  answer = (request, response) => serve(wav, requests.length === 1 ? 100_000 : Infinity, false)(request, response);
  expect(await ours(`-reconnect 1 -reconnect_streamed 1 -i ${url} -f s16le -`)).toEqual(expected);
});

test('an error status fails in the words of ffmpeg, or is retried when asked', async () => {
  answer = (_, response) => response.writeHead(404).end();
  expect(await attempt(`-i ${url} -f null -`)).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining(`${url}: Server returned 404 Not Found\n`),
  });
  answer = (request, response) => (requests.length < 3 ? response.writeHead(503).end() : serve(wav)(request, response));
  expect(await ours(`-reconnect_on_http_error 4xx,5xx -i ${url} -f s16le -`)).toEqual(expected);
});

test('a silent server times out, and an abort closes the connection', async () => {
  answer = () => {};
  expect((await attempt(`-rw_timeout 50000 -i ${url} -f null -`)).stderr).toContain('Connection timed out');
  const controller = new AbortController();
  const closed = new Promise((resolve) => {
    answer = (_, response) =>
      response.on('close', resolve).write(wav.subarray(0, 1000), () => controller.abort('enough'));
  });
  await expect(attempt(`-i ${url} -f null -`, { signal: controller.signal })).rejects.toBe('enough');
  await closed;
});

test('follows -protocol_whitelist, and a list reaches only its own side', async () => {
  write('remote.txt', `file '${url}'\n`);
  for (const args of [`-protocol_whitelist file -i ${url}`, '-f concat -safe 0 -i remote.txt']) {
    expect((await attempt(`${args} -f null -`)).stderr).toContain("Protocol 'http' not on whitelist");
  }
  expect(requests).toEqual([]);
  expect(await ours('-protocol_whitelist file,http,tcp -f concat -safe 0 -i remote.txt -f s16le -')).toEqual(expected);
  answer = serve(Buffer.from(`file 'file://${path('in.wav')}'\n`));
  expect((await attempt(`-f concat -safe 0 -i ${url} -f null -`)).stderr).toContain("Protocol 'file' not on whitelist");
});
