// node threads.mjs same|exit: STK on several threads at once.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import * as stk from '../../dist/stk/index.js';

const CLASSES = { ...stk };

function fingerprint(sampleRate) {
  const hash = createHash('sha1');
  for (let round = 0; round < 8; round++) {
    for (const name of ['HevyMetl', 'Clarinet', 'Plucked', 'Shakers', 'Whistle', 'Moog', 'Sitar']) {
      const [instrument, reverb] = [new CLASSES[name]({ sampleRate }), new stk.FreeVerb({ sampleRate })];
      instrument.noteOn(440, 0.8);
      try {
        new stk.Echo(sampleRate).setDelay(sampleRate + 1);
      } catch (error) {
        hash.update(error.message);
      }
      hash.update(reverb.tick(instrument.tick(new Float64Array(5000))));
      instrument.close();
    }
  }
  return hash.digest('hex');
}

const RATES = [22_050, 44_100, 44_100, 96_000];
const start = (sampleRate) => new Worker(new URL(import.meta.url), { workerData: sampleRate });
const HOUR_OF_ORGAN = Buffer.from('4d546864000000060000000100014d54726b0000000c00c01000903c64b800803c00', 'hex');

if (!isMainThread) {
  if (workerData === 0) stk.renderMidi(HOUR_OF_ORGAN, { onProgress: () => parentPort.postMessage('rendering') });
  else parentPort.postMessage(fingerprint(workerData));
} else if (process.argv[2] === 'same') {
  const together = await Promise.all(RATES.map(async (rate) => (await once(start(rate), 'message'))[0]));
  console.log(JSON.stringify({ together, alone: RATES.map(fingerprint) }));
} else {
  const worker = start(0);
  await once(worker, 'message');
  await worker.terminate();
  await stk.renderMidi(HOUR_OF_ORGAN, { onProgress: () => process.exit(7) });
}
