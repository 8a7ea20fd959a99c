// `spawn` and the executables, held to the same behaviour.
import { spawn as spawnProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { buffer, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { ffmpegPath, ffprobePath, spawn } from 'ossicle/ffmpeg';
import { describe, expect, test } from 'vitest';
import { runTool } from '../support/ffmpeg.js';
import { projectRoot } from '../support/files.js';
import { words, workshop } from './support.js';

const { path, real, realProbe, write } = workshop();
const wav = readFileSync(path('in.wav'));
const pcm = real('-i in.wav -f s16le -');
const durationOf = (name) => Number(realProbe('-show_entries format=duration -of csv=p=0', name));

/** Collects standard error, and resolves once it has matched. */
function watch(child) {
  const log = { text: '' };
  child.stderr.on('data', (chunk) => {
    log.text += chunk;
  });
  log.until = async (pattern) => {
    while (!pattern.test(log.text)) await once(child.stderr, 'data');
  };
  return log;
}

describe.each([
  ['spawn', spawn],
  ['the executable', spawnProcess],
])('%s', (name, launch) => {
  const start = (args, options = {}) => launch(ffmpegPath, words(args), { cwd: path(), ...options });

  test('pipes audio through, then emits exit and close', async () => {
    const child = start('-i - -f s16le pipe:');
    const events = [];
    for (const event of ['spawn', 'exit', 'close']) child.on(event, (...args) => events.push([event, ...args]));
    child.stdin.end(wav);
    const [output] = await Promise.all([buffer(child.stdout), once(child, 'close')]);
    expect(output).toEqual(pcm);
    expect(events).toEqual([['spawn'], ['exit', 0, null], ['close', 0, null]]);
    expect([child.exitCode, child.kill()]).toEqual([0, false]);
  });

  test('reads and writes further descriptors', async () => {
    const child = start('-i pipe:3 -f s16le pipe:4', { stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'] });
    child.stdio[3].end(wav);
    expect(await buffer(child.stdio[4])).toEqual(pcm);
  });

  test.each([
    ['q', 0],
    ['SIGINT', 255],
    ['SIGTERM', 255],
  ])('%s finishes an endless file', async (how, status) => {
    const child = start(`-y -re -stream_loop -1 -i in.wav -af volumedetect ${how}.m4a`);
    const log = watch(child);
    await log.until(/time=/);
    if (how === 'q') child.stdin.write('q');
    else child.kill(how);
    expect(await once(child, 'close')).toEqual([status, null]);
    expect(durationOf(`${how}.m4a`)).toBeGreaterThan(0);
    expect(log.text).toContain('mean_volume:');
    if (how === 'SIGINT') expect(log.text).toContain('Exiting normally, received signal 2.');
  });

  test('a recording from a stalled pipe survives SIGKILL, and SIGINT finishes it', async () => {
    for (const [signal, ending] of [
      ['SIGKILL', [null, 'SIGKILL']],
      ['SIGINT', [255, null]],
    ]) {
      const child = start(`-y -stats_period 0.02 -f s16le -ac 2 -i - ${name[0]}-${signal}.wav`);
      child.stdin.write(pcm);
      await watch(child).until(/time=00:00:03/);
      while (!existsSync(path(`${name[0]}-${signal}.wav`))) await sleep(5);
      child.kill(signal);
      expect(await once(child, 'close')).toEqual(ending);
      expect(real(`-i ${name[0]}-${signal}.wav -f s16le -`)).toEqual(pcm);
    }
    expect(readdirSync(path()).filter((file) => file.endsWith('.part'))).toEqual([]);
  });

  test('a closed pipe ends an endless job quietly', async () => {
    const child = start('-v warning -f lavfi -i sine -f s16le -');
    const log = watch(child);
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect([await once(child, 'close'), log.text]).toEqual([[1, null], '']);
  });

  test('asks before it overwrites', async () => {
    write('asked.wav', 'old');
    const child = start('-i in.wav asked.wav');
    await watch(child).until(/Overwrite\? \[y\/N\]/);
    child.stdin.write('y\n');
    expect(await once(child, 'close')).toEqual([0, null]);
    expect(durationOf('asked.wav')).toBe(3);
  });

  test('runs ffprobe', async () => {
    const child = launch(ffprobePath, words('-show_entries stream=channels -of csv in.wav'), { cwd: path() });
    expect(await text(child.stdout)).toBe('stream,2\n');
  });
});

describe('spawn', () => {
  test('a reader that stops holds the job back, and a kill still ends it', async () => {
    const child = spawn('ffmpeg', words('-f lavfi -i anullsrc -f s16le -'));
    await once(child.stdout, 'readable');
    await sleep(100);
    expect(child.stdout.readableLength + child.stdout.writableLength).toBeLessThan(2 ** 22);
    child.kill();
    expect(await once(child, 'exit')).toEqual([255, null]);
  });

  test('ends when its reader goes, even while its input is stalled', async () => {
    const child = spawn('ffmpeg', words('-f s16le -i - -f s16le -'));
    child.stdin.write(pcm.subarray(0, 1000));
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect(await once(child, 'close')).toEqual([1, null]);
  });

  test('takes signal and timeout as child_process does', async () => {
    const aborted = spawn('ffmpeg', words('-i - -f null -'), { signal: AbortSignal.abort() });
    expect(await once(aborted, 'error')).toMatchObject([{ name: 'AbortError' }]);
    const late = spawn('ffmpeg', words('-i - -f null -'), { timeout: 10, killSignal: 'SIGKILL' });
    expect(await once(late, 'close')).toEqual([null, 'SIGKILL']);
  });

  test('refuses what needs a real process', () => {
    for (const args of [
      ['sox', []],
      ['ffmpeg', [], { stdio: 'inherit' }],
      ['ffmpeg', [], { shell: true }],
    ]) {
      expect(() => spawn(...args)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
    }
  });
});

test("calls in the process leave the host's stdio, signals and life alone", () => {
  const script = `
    import { ffmpeg, spawn } from '${projectRoot}dist/ffmpeg/index.js';
    const runs = [['-h'], ['-zork'], ['-i', '/dev/stdin', '-f', 'null', '-'], ['-f', 'lavfi', '-i', 'sine=d=0.1', '-progress', '/dev/stderr', '-f', 'wav', '/dev/stdout']];
    const codes = [];
    for (const args of runs) codes.push((await ffmpeg(args)).exitCode);
    codes.push(await new Promise((resolve) => spawn('ffmpeg', runs[3]).on('close', resolve)));
    const rest = (await process.stdin.toArray()).join('');
    console.log(JSON.stringify([codes, rest, process.eventNames().filter((name) => /^SIG/.test(String(name)))]));`;
  const output = runTool(
    'sh',
    ['-c', 'exec "$0" --input-type=module -e "$1" 2>&1', process.execPath, script],
    Buffer.from('mine'),
  );
  expect(JSON.parse(String(output))).toEqual([[0, 1, 1, 0, 0], 'mine', []]);
});
