// What needs a process of its own. These run the built package.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectRoot } from '../support/files.js';

/** Runs a module in the project's folder, where the package's own name resolves, and returns what it prints. */
function run(source: string, type = 'module') {
  const args = ['--expose-gc', `--input-type=${type}`];
  return execFileSync(process.execPath, args, { input: source, cwd: projectRoot, encoding: 'utf8' });
}

const MAKERS = `
  import { OpusDecoder, OpusEncoder } from 'ossicle/opus';
  const format = { sampleRate: 48000, channels: 2 };
  const megabytes = () => process.memoryUsage.rss() / 2 ** 20;
`;

describe('native memory', () => {
  test.each(['OpusEncoder', 'OpusDecoder'])('of 1,000 of %s comes back on close', (name) => {
    const [first, second] = JSON.parse(
      run(`${MAKERS}
        const kept = [];
        const growth = () => {
          const before = megabytes();
          const objects = Array.from({ length: 1000 }, () => new ${name}(format));
          const after = megabytes();
          for (const object of objects) object.close();
          kept.push(objects);
          return after - before;
        };
        const base = megabytes();
        const first = growth();
        growth();
        growth();
        console.log(JSON.stringify([first, megabytes() - base]));`),
    );
    expect(first).toBeGreaterThan(20);
    expect(second).toBeLessThan(1.5 * first);
  });

  test('is known to V8, which collects forgotten objects before they pile up', () => {
    // Unreported, these small JavaScript objects would hold 1 GB before the first collection.
    const peak = run(`${MAKERS}
      const base = megabytes();
      let peak = 0;
      for (let round = 0; round < 60; round++) {
        for (let index = 0; index < 10; index++) new OpusDecoder({ channels: 12 });
        await new Promise(setImmediate);
        peak = Math.max(peak, megabytes() - base);
      }
      console.log(peak);`);
    expect(Number(peak)).toBeLessThan(400);
  });

  test('encodeInto and decodeInto allocate nothing on the heap', () => {
    const bytesPerCall = run(`
      import { Lc3Decoder, Lc3Encoder } from 'ossicle/lc3';
      import { getHeapStatistics } from 'node:v8';
      const format = { sampleRate: 8000, packetDuration: 2.5 };
      const [encoder, decoder] = [new Lc3Encoder(format), new Lc3Decoder(format)];
      const [pcm, packet] = [new Int16Array(20), new Uint8Array(encoder.packetBytes)];
      const code = () => {
        for (let index = 0; index < 20000; index++) {
          encoder.encodeInto(pcm, packet);
          decoder.decodeInto(packet, pcm);
        }
      };
      code();
      code();
      gc();
      const before = getHeapStatistics().used_heap_size;
      code();
      console.log((getHeapStatistics().used_heap_size - before) / 40000);`);
    expect(Math.abs(Number(bytesPerCall))).toBeLessThan(4);
  });
});

test('a worker may be terminated, and the process may exit, in the middle of a batch', () => {
  const busy = `import('ossicle/opus').then(({ OpusEncoder }) => {
    const encoder = new OpusEncoder({ sampleRate: 48000, channels: 2 });
    for (let i = 0; i < 20; i++) encoder.encodeBatch(Array(100).fill(new Float32Array(1920).map(Math.random)));
  })`;
  const worker = `${busy}.then(() => require('node:worker_threads').parentPort.postMessage('busy'))`;
  const printed = run(
    `const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(worker)}, { eval: true, execArgv: [] });
     worker.once('message', () => worker.terminate().then(() => ${busy}).then(() => {
       console.log('alive');
       process.exit(0);
     }));`,
    'commonjs',
  );
  expect(printed).toBe('alive\n');
});

test('ossicle/compat/discord-opus loads by require, and behaves as @discordjs/opus', () => {
  const source = `
    const assert = require('node:assert/strict');
    const { OpusEncoder } = require('ossicle/compat/discord-opus');
    const codec = new OpusEncoder(48000, 2, undefined);
    const tone = Buffer.from(Int16Array.from({ length: 1920 }, (_, i) => 8000 * Math.sin((Math.PI * (i >> 1)) / 48)).buffer);
    const atOddOffset = Buffer.concat([Buffer.of(0), tone]).subarray(1);
    codec.setBitrate(64000);
    codec.applyEncoderCTL(4006, 0);
    codec.applyEncoderCTL(4014, 15.5);
    codec.applyDecoderCTL(4034, -1541);
    const packets = [tone, atOddOffset, tone].map((pcm) => codec.encode(pcm, 960));
    const decoded = packets.map((packet) => codec.decode(packet, 960));
    for (const [request, value] of [[4003, 8], [5120, 0], [4010, 11]]) {
      assert.throws(() => codec.applyEncoderCTL(request, value), { name: 'OssicleError' });
    }
    assert.throws(() => codec.encode(Buffer.alloc(100)), { code: 'INVALID_ARGUMENT' });
    assert.throws(() => codec.decode(Buffer.of(3, 0)), { code: 'MALFORMED' });
    const peak = Math.max(...new Int16Array(decoded[2].buffer));
    const sizes = [packets[1], decoded[1], codec.decode(Buffer.alloc(0))].map((buffer) => buffer.length);
    console.log(JSON.stringify([codec.getBitrate(), ...sizes, Math.round(peak / 1000), Buffer.isBuffer(decoded[0])]));`;
  expect(JSON.parse(run(source, 'commonjs'))).toEqual([64_000, 160, 3840, 23_040, 4, true]);
});

describe.each(['packets', 'opus', 'aac', 'lc3', 'mp3', 'vorbis', 'flac'])('docs/codecs/%s.md', (page) => {
  test('has examples that print what their comments say', () => {
    const text = readFileSync(join(projectRoot, `docs/codecs/${page}.md`), 'utf8');
    const examples = [...text.matchAll(/^```js\n(.*?)^```/gms)].map(([, source]) => source);
    expect(examples.length).toBeGreaterThan(0);
    for (const source of examples) {
      const stated = [...source.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, line]) => `${line}\n`);
      expect(run(source)).toBe(stated.join(''));
    }
  });
});
