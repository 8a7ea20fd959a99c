// Calls every method of every class with extreme values, in a seeded order, and ticks in between.
// node sweep.mjs [CALLS_PER_CLASS] [SEED]. It prints only its counts.
import { OssicleError } from '../../dist/index.js';
import * as stk from '../../dist/stk/index.js';

const [calls = 1500, seed = 1] = process.argv.slice(2).map(Number);
let state = seed;
function pick(items) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return items[Math.floor((state / 2 ** 32) * items.length)];
}

const EDGES = [0, 1e-300, 1e-9, 0.001, 0.0625, 0.5, 0.999999, 1, 1, 2, 3, 4, 8, 11, 12, 16, 21, 22, 64, 101, 127, 128];
const LARGE = [220, 499, 500, 1071, 4095, 4096, 12_544, 22_050, 384_000, 1e6, 2 ** 31, 2 ** 53, 1e30, 1e308];
const NEGATIVE = [-1e-300, -0.5, -1, -16, -4096, -1e9, -1e30];
const WRONG = [Number.NaN, Infinity, -Infinity, undefined, null, true, 'eee', 23457n, {}, Symbol.iterator, () => {}];
const LISTS = [[], [0], [1, -3], [4095, 0, 7], ['x'], Array(300).fill(1), new Float32Array(6), new Float64Array(0)];
const value = () => pick(pick([EDGES, EDGES, EDGES, EDGES, LARGE, LARGE, NEGATIVE, WRONG, LISTS]));
const values = () => Array.from({ length: pick([0, 1, 1, 1, 2, 2, 2, 3, 5]) }, value);
const RATES = [1000, 8000, 44_100, 768_000];
const INSTRUMENTS = Object.values(stk).filter((Class) => Class.prototype?.controlChange && Class !== stk.Voicer);

const counts = { classes: 0, accepted: 0, refused: 0 };
function attempt(call) {
  try {
    const result = call();
    counts.accepted++;
    return result;
  } catch (error) {
    if (!(error instanceof OssicleError)) throw error;
    counts.refused++;
  }
}

function methodsOf(object) {
  const names = [];
  for (let on = Object.getPrototypeOf(object); on !== Object.prototype; on = Object.getPrototypeOf(on)) {
    names.push(...Object.getOwnPropertyNames(on).filter((name) => typeof object[name] === 'function'));
  }
  return names.filter((name) => !['constructor', 'close', 'openFile'].includes(name));
}

async function create(Class) {
  const options = { sampleRate: pick(RATES) };
  if (Class.open) {
    const bytes = new Uint8Array(pick([2, 4, 600])).fill(9);
    return Class.open(bytes, { ...options, raw: true, chunkThreshold: pick([0, 1000]), chunkSize: pick([2, 50]) });
  }
  if (Class === stk.MemoryLoop) return new Class(new Float32Array(pick([1, 2, 99])).fill(pick(LARGE)), options);
  const object = attempt(() => new Class(...values(), options)) ?? new Class(options);
  for (const group of Class === stk.Voicer ? [0, 0, 1] : [])
    object.addInstrument(new (pick(INSTRUMENTS))(options), group);
  return object;
}

for (const Class of Object.values(stk).filter((exported) => exported.prototype?.tick)) {
  counts.classes++;
  for (let round = 0; round < calls / 150; round++) {
    const object = await create(Class);
    const methods = methodsOf(object);
    for (let call = 0; call < 150; call++) {
      attempt(() => object[pick(methods)](...values()));
      if (call % 8 !== 0) continue;
      attempt(() => object.noteOn?.(pick([...EDGES, ...LARGE]), pick([0.001, 1])));
      attempt(() => object.controlChange?.(pick([1, 2, 4, 8, 11, 16, 64, 101, 128, 1071]), pick(EDGES)));
      object.tick(new Float64Array(120).fill(pick([0, 1, 1e308, Number.NaN])), 0, pick([1, 2]));
    }
    object.close();
    attempt(() => object[pick(methods)](1));
  }
}
console.log(JSON.stringify(counts));
