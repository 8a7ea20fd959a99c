// Run inside a project that has installed ossicle: every entry point loads, and every codec makes a round trip.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { isMainThread, Worker } from 'node:worker_threads';
import * as imported from 'ossicle';

const require = createRequire(import.meta.url);
assert.equal(require('ossicle').transcode, imported.transcode);
const entries = Object.keys(require('ossicle/package.json').exports).filter((entry) => !entry.endsWith('.json'));
for (const entry of entries) assert.ok(Object.keys(require(`ossicle${entry.slice(1)}`)).length > 0, entry);

const samples = Float32Array.from({ length: 24_000 }, (_, i) => 0.3 * Math.sin(i / 20));
for (const format of ['opus', 'm4a', 'lc3', 'mp3', 'flac', 'wav', 'vorbis']) {
  const options = format === 'vorbis' ? { format: 'ogg', codec: format } : { format };
  const file = await imported.encode({ samples, sampleRate: 48_000, channels: 1 }, options);
  const decoded = (await imported.decode(file)).samples;
  assert.equal(decoded.length, samples.length, format);
  const meanError = samples.reduce((total, sample, i) => total + Math.abs(sample - decoded[i]), 0) / samples.length;
  assert.ok(meanError < 0.02, `${format} is off by ${meanError}`);
  assert.equal((await imported.decode(file, { sampleRate: 16_000 })).samples.length, samples.length / 3, format);
}

// A Rhodey is read from STK's wave files.
const piano = new (require('ossicle/stk').Rhodey)();
piano.noteOn(440, 0.8);
const note = new Float32Array(4096);
piano.tick(note);
assert.ok(
  note.some((sample) => Math.abs(sample) > 0.01),
  'STK is silent',
);

if (isMainThread) {
  assert.deepEqual(await once(new Worker(new URL(import.meta.url)), 'exit'), [0]);
  console.log(`ok on Node ${process.version}, ${process.arch}`);
}
