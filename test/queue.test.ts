import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { Queue } from 'bullmq';
import { encode, probe, transcodeToBuffer } from 'ossicle';
import { openQueue, startWorker } from 'ossicle/queue';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder } from './support/files.js';
import { freePort, ossicleBin, startProcess } from './support/processes.js';
import { sweep } from './support/signals.js';

const path = temporaryFolder();
const root = path('root');
let redis: string;
let server: ReturnType<typeof startProcess>;

beforeAll(async () => {
  const port = await freePort();
  server = startProcess('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '', '--dir', path()]);
  await server.waitFor(/Ready to accept/);
  redis = `redis://127.0.0.1:${port}`;
  mkdirSync(root);
  writeFileSync(`${root}/short.wav`, await encode(sweep(4800), { format: 'wav' }));
  writeFileSync(`${root}/long.wav`, await encode(sweep(16_000 * 120, 16_000, 1), { format: 'wav' }));
  writeFileSync(`${root}/page.html`, '<!doctype html><p>Not found');
  writeFileSync(path('secret.wav'), readFileSync(`${root}/short.wav`));
  symlinkSync(path(), `${root}/outside`);
  symlinkSync(path('secret.wav'), `${root}/link.wav`);
});
afterAll(() => server.child.kill());

async function queueNamed(name: string) {
  const queue = await openQueue({ redis, queue: name });
  onTestFinished(() => queue.close());
  return queue;
}

async function withWorker(name: string) {
  const worker = await startWorker({ redis, queue: name, root });
  onTestFinished(() => worker.close());
  return queueNamed(name);
}

function workerProcess(queue: string) {
  const flags = ['--redis', redis, '--root', root, '--queue', queue, '--concurrency', '1', '--stall-seconds', '2'];
  const worker = startProcess(process.execPath, [ossicleBin, 'worker', ...flags]);
  onTestFinished(() => void worker.child.kill('SIGKILL'));
  return worker;
}

describe('a worker', () => {
  it('transcodes, makes folders, and reports progress and the summary', async () => {
    const queue = await withWorker('plain');
    const id = await queue.add({ input: 'short.wav', output: 'a/b/short.opus', options: { channels: 1 } });
    expect(await queue.result(id)).toMatchObject({ codec: 'opus', channels: 1, frames: 4800 });
    expect(await queue.status(id)).toMatchObject({ state: 'completed', progress: { fraction: 1, seconds: 0.1 } });
    expect(readdirSync(`${root}/a/b`)).toEqual(['short.opus']);
  });

  it('does not retry bad input', async () => {
    const queue = await withWorker('bad');
    for (const input of ['page.html', 'missing.wav']) {
      const id = await queue.add({ input, output: 'bad.opus' }, { attempts: 5 });
      await expect(queue.result(id)).rejects.toMatchObject({
        name: 'OssicleError',
        message: expect.stringMatching(/HTML|not exist/),
      });
      expect(await queue.status(id)).toMatchObject({ state: 'failed', attempts: 1 });
    }
  });

  it('keeps every job inside its root', async () => {
    const queue = await withWorker('root');
    const jobs = [
      ...['../secret.wav', path('secret.wav'), 'outside/secret.wav', 'link.wav'].map((input) => ({
        input,
        output: 'x.wav',
      })),
      ...['../x.wav', path('x.wav'), 'outside/x.wav', 'outside/new/x.wav', 'link.wav', '.'].map((output) => ({
        input: 'long.wav',
        output,
      })),
    ];
    for (const id of await Promise.all(jobs.map((job) => queue.add(job)))) {
      await expect(queue.result(id)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
    expect(readdirSync(path()).sort()).toEqual(['root', 'secret.wav']);
    expect((await probe(path('secret.wav'))).frames).toBe(4800);
  });

  it('reads a stored job of version 1, and refuses a later one', async () => {
    const queue = await withWorker('versions');
    const raw = new Queue('versions', { connection: { url: redis } });
    onTestFinished(() => raw.close());
    const stored = { input: 'short.wav', output: 'v.wav', options: { sampleRate: 8000 } };
    const [first, later] = await Promise.all([1, 2].map((version) => raw.add('transcode', { version, ...stored })));
    expect((await queue.result(first.id)).frames).toBe(800);
    await expect(queue.result(later.id)).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  });
});

describe('a producer', () => {
  it('refuses a job that JSON cannot carry or that raises the limits', async () => {
    const queue = await queueNamed('refusals');
    for (const options of [{ limits: { channels: 1 } }, { onProgress() {} }, { bitrate: '64k' }]) {
      await expect(queue.add({ input: 'a', output: 'b', options })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
  });

  it('says when Redis is not there', async () => {
    await expect(openQueue({ redis: `redis://127.0.0.1:${await freePort()}` })).rejects.toMatchObject({ code: 'IO' });
  });
});

describe('worker processes', () => {
  it('give every output once and whole when one is killed in mid-job', async () => {
    const queue = await queueNamed('killed');
    const [doomed, survivor] = [workerProcess('killed'), workerProcess('killed')];
    await Promise.all([doomed.waitFor(/ready/), survivor.waitFor(/ready/)]);
    const names = ['1.opus', '2.opus', '3.opus'];
    const ids = await Promise.all(names.map((name) => queue.add({ input: 'long.wav', output: `killed/${name}` })));
    const [, victim] = await doomed.waitFor(/job (\S+) started/);
    await vi.waitUntil(async () => (await queue.status(victim)).progress, { timeout: 30_000, interval: 5 });
    doomed.child.kill('SIGKILL');
    await Promise.all(ids.map((id) => queue.result(id)));
    await survivor.waitFor(new RegExp(`job ${victim} completed`));
    expect(doomed.output()).not.toContain('completed');
    expect(readdirSync(`${root}/killed`).sort()).toEqual(names);
    const expected = await transcodeToBuffer(`${root}/long.wav`, { format: 'opus' });
    for (const name of names) expect(readFileSync(`${root}/killed/${name}`).equals(expected)).toBe(true);
  });

  it('finish the job in hand on SIGTERM, and take no other', async () => {
    const queue = await queueNamed('terminated');
    const first = await queue.add({ input: 'long.wav', output: 'first.opus' });
    const second = await queue.add({ input: 'long.wav', output: 'second.opus' });
    const worker = workerProcess('terminated');
    await worker.waitFor(/started/);
    worker.child.kill('SIGTERM');
    expect(await worker.exited).toBe(0);
    expect((await queue.status(first)).state).toBe('completed');
    expect((await queue.status(second)).state).toBe('waiting');
  });
});
