// Each case runs in a process of its own, where a crash or a leak shows.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { encode } from 'ossicle';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../support/files.js';
import { builtModule, runScript } from '../support/processes.js';
import { sweep } from '../support/signals.js';

const path = temporaryFolder();
writeFileSync(path('long.wav'), await encode(sweep(40 * 48_000), { format: 'wav' }));
const LONG = JSON.stringify(path('long.wav'));

function newFolder(name) {
  mkdirSync(path(name));
  return JSON.stringify(path(name));
}

describe('a buffer that goes away in mid-job', () => {
  it.each([
    ['transferred', 'new ArrayBuffer(size)', 'structuredClone(buffer, { transfer: [buffer] })'],
    ['shrunk', 'new ArrayBuffer(size, { maxByteLength: size })', 'buffer.resize(0)'],
  ])('gives an error when it is %s', (_, allocate, spoil) => {
    const script = `
      const size = 2 ** 25;
      const shape = { sampleRate: 48000, channels: 2 };
      const jobs = [
        (buffer, options) => ossicle.encode({ samples: new Float32Array(buffer), ...shape }, options),
        (buffer, options) => ossicle.transcodeToBuffer(new Uint8Array(buffer), { ...options, input: { format: 'f32le', ...shape } }),
        (buffer, options) => ossicle.transcodeToBuffer((async function* () { yield new Uint8Array(buffer); })(), { ...options, input: { format: 'f32le', ...shape } }),
      ];
      for (const job of jobs) {
        const buffer = ${allocate};
        const onProgress = () => { if (buffer.byteLength > 0) { ${spoil}; gc(); } };
        console.log(await job(buffer, { format: 'lc3', onProgress }).then(() => 'finished', (error) => error.code));
      }`;
    expect(runScript(script, { nodeArgs: ['--expose-gc'] })).toMatchObject({
      status: 0,
      stdout: 'STATE\nSTATE\nSTATE',
    });
  });
});

describe('the process', () => {
  it('survives worker threads that are terminated in mid-job', () => {
    const work = `
      const { parentPort } = require('node:worker_threads');
      import(${builtModule()}).then(({ transcodeToBuffer }) => {
        for (const format of ['opus', 'm4a', 'flac', 'mp3']) {
          transcodeToBuffer(${LONG}, { format, sampleRate: 44100, onProgress: () => parentPort.postMessage(0) });
        }
      });`;
    const script = `
      import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      for (let round = 0; round < 18; round++) {
        const worker = new Worker(${JSON.stringify(work)}, { eval: true, execArgv: [] });
        for (let report = 0; report <= round % 6; report++) await once(worker, 'message');
        await worker.terminate();
      }
      console.log((await ossicle.transcode(${LONG}, '/dev/null', { format: 'lc3', duration: 1 })).frames);`;
    // glibc then unmaps a block as it is freed, so a read after that is a crash.
    const env = { MALLOC_MMAP_THRESHOLD_: '4096' };
    expect(runScript(script, { env })).toEqual({ status: 0, stdout: '48000', stderr: '' });
  });

  it('can exit in mid-job, and leaves no file behind', () => {
    const script = `await ossicle.transcode(${LONG}, ${newFolder('exit')} + '/a.opus', { onProgress: () => process.exit(7) });`;
    expect(runScript(script)).toMatchObject({ status: 7, stderr: '' });
    expect(readdirSync(path('exit'))).toEqual([]);
  });

  it('is not kept alive by the step that an aborted job had in hand', () => {
    // One block through this filter is many minutes of work.
    const script = `
      import { setTimeout as sleep } from 'node:timers/promises';
      import { Fir } from ${builtModule('stk/index.js')};
      const stop = new AbortController();
      const job = ossicle.decode(${LONG}, { filters: [new Fir(new Float64Array(2 ** 20).fill(1e-6))], signal: stop.signal });
      const before = process.cpuUsage();
      while (process.cpuUsage(before).user < 500_000) await sleep(20);
      stop.abort();
      console.log(await job.catch((error) => error.name));`;
    expect(runScript(script)).toEqual({ status: 0, stdout: 'AbortError', stderr: '' });
  });

  it('survives a block that reaches a seam after its job was aborted', () => {
    const script = `
      import { Job } from ${builtModule('core/job.js')};
      import { Relay } from ${builtModule('pipeline/relay.js')};
      const spec = { name: 'g711-encoder', params: { sampleRate: 8000, channels: 1, aLaw: true } };
      const block = { length: 150, send: (stage, from, to) => stage.sendSamples(new Int16Array(to - from)) };
      for (const segments of [{ length: 100, preRoll: 0, holdsBack: true }, { length: 100, preRoll: 10 }]) {
        const job = new Job({});
        const relay = new Relay(job, spec, segments);
        await relay.opened;
        job.abort('aborted');
        console.log(await relay.send(block).catch(String));
      }`;
    expect(runScript(script)).toEqual({ status: 0, stdout: 'aborted\naborted', stderr: '' });
  });

  it('is not kept alive by idle objects', () => {
    const script = `
      import { OpusEncoder } from ${builtModule('codecs/opus/index.js')};
      globalThis.kept = [new OpusEncoder({ sampleRate: 48000, channels: 2 }), ossicle.decodeStream(${LONG})];
      const transcoder = ossicle.createTranscoder({ format: 'opus', input: { format: 's16le', sampleRate: 44100, channels: 2 } });
      transcoder.write(new Uint8Array(40000));
      const halfRead = ossicle.decodeStream(${LONG}, { sampleRate: 8000 });
      await halfRead.next();
      kept.push(transcoder, halfRead);`;
    expect(runScript(script)).toMatchObject({ status: 0, stderr: '' });
  });

  it("codes on the addon's pool while libuv's is blocked", () => {
    spawnSync('mkfifo', [path('fifo')]);
    const script = `
      import { closeSync, open, openSync } from 'node:fs';
      const audio = { samples: new Float32Array(48000), sampleRate: 48000, channels: 1 };
      const roundTrip = async () => (await ossicle.decode(await ossicle.encode(audio, { format: 'opus' }))).samples.length;
      await roundTrip();
      open(${JSON.stringify(path('fifo'))}, () => {});
      console.log(await roundTrip());
      closeSync(openSync(${JSON.stringify(path('fifo'))}, 'w'));`;
    expect(runScript(script, { env: { UV_THREADPOOL_SIZE: '1' } })).toMatchObject({ status: 0, stdout: '48000' });
  });
});

it('has its threads, descriptors and files back after 1,000 jobs that were stopped', () => {
  const folder = newFolder('aborted');
  const script = `
    import { createReadStream, readdirSync } from 'node:fs';
    import { Writable } from 'node:stream';
    import { pipeline } from 'node:stream/promises';
    import { setTimeout as sleep } from 'node:timers/promises';
    const options = { format: 'lc3', sampleRate: 8000, channels: 1 };
    const aborted = (job, delay) => {
      const stop = new AbortController();
      const abort = () => stop.abort();
      if (delay) setTimeout(abort, delay);
      return job({ ...options, signal: stop.signal, onProgress: abort });
    };
    const ways = [
      (index) => aborted((settings) => ossicle.transcode(${LONG}, ${folder} + '/' + index, settings), index % 3),
      (index) => aborted((settings) => ossicle.transcode(createReadStream(${LONG}), new Writable({ write: (_, __, done) => done() }), settings), index % 3),
      () => pipeline(createReadStream(${LONG}), ossicle.createTranscoder({ ...options, format: 's16le' }), new Writable({ write() { this.destroy(); } })),
      async () => { for await (const _ of ossicle.decodeStream(${LONG}, { channels: 1 })) throw new Error('enough'); },
    ];
    const count = () => ['task', 'fd'].map((name) => readdirSync('/proc/self/' + name).length);
    async function stop(jobs) {
      for (let index = 0; index < jobs; index += 20) {
        const results = await Promise.allSettled(Array.from({ length: 20 }, (_, job) => ways[job % 4](index + job)));
        if (results.some(({ status }) => status !== 'rejected')) throw new Error('a job was not stopped');
      }
      await sleep(300);
      return count();
    }
    console.log(JSON.stringify([await stop(40), await stop(1000)]));`;
  const { status, stdout, stderr } = runScript(script, { env: { TMPDIR: path('aborted'), OSSICLE_THREADS: '2' } });
  expect([status, stderr]).toEqual([0, '']);
  const [before, after] = JSON.parse(stdout);
  expect(after).toEqual(before);
  expect(readdirSync(path('aborted'))).toEqual([]);
});

describe('a full disk', () => {
  it('is an IO error on a device', () => {
    const script = `await ossicle.transcode(${LONG}, '/dev/full', { format: 'wav' }).catch((error) => console.log(error.code, error.message));`;
    expect(runScript(script).stdout).toBe('IO cannot write /dev/full: no space left on device (ENOSPC)');
  });

  it('leaves no partial file', () => {
    // A cap on file size fails a write part way, as a full disk does, and needs no privileges.
    const script = `
      import { transcode } from ${builtModule()};
      process.on('SIGXFSZ', () => {});
      await transcode(${LONG}, ${newFolder('full')} + '/a.wav').catch((error) => console.log(error.code));`;
    const { stdout } = spawnSync('prlimit', ['--fsize=1000000', process.execPath, '--input-type=module', '-e', script]);
    expect([String(stdout), readdirSync(path('full'))]).toEqual(['IO\n', []]);
  });
});
