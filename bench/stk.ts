// Block `tick` against a plain C++ loop over the same library, and the speed of MIDI rendering.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { besideAddon } from '../dist/core/addon.js';
import * as stk from '../dist/stk/index.js';
import { run as runProgram } from '../scripts/support/project.mjs';
import { type BenchContext, buildNativePeer, figure, medians, printTable, ratio, timed } from './harness.js';

interface Ticking {
  tick(samples: Float32Array): unknown;
}

function prepared<Unit>(unit: Unit, setUp: (unit: Unit) => void): Unit {
  setUp(unit);
  return unit;
}

/** The settings match bench/native/stk_loop.cc. */
const UNITS: Record<string, () => Ticking> = {
  BiQuad: () => prepared(new stk.BiQuad(), (unit) => unit.setResonance(1000, 0.9, true)),
  Fir: () => new stk.Fir(Array(32).fill(1 / 32)),
  DelayL: () => new stk.DelayL(100.5),
  FreeVerb: () => new stk.FreeVerb(),
  SineWave: () => prepared(new stk.SineWave(), (unit) => unit.setFrequency(440)),
  Clarinet: () => prepared(new stk.Clarinet(), (unit) => unit.noteOn(440, 0.8)),
  Rhodey: () => prepared(new stk.Rhodey(), (unit) => unit.noteOn(440, 0.8)),
};

async function tickRows({ quick, rounds, wants }: BenchContext): Promise<string[][]> {
  const frames = quick ? 500_000 : 5_000_000;
  const input = Float32Array.from({ length: frames }, (_, index) => Math.sin(index));
  const rows: string[][] = [];
  for (const [name, create] of Object.entries(UNITS).filter(([name]) => wants(name))) {
    const loop = buildNativePeer('stk_loop');
    const args = [name, String(frames), besideAddon('stk', 'rawwaves')];
    const { ours, plain } = await medians(
      {
        ours() {
          const [unit, samples] = [create(), input.slice()];
          return timed(() => unit.tick(samples))();
        },
        plain: () => Number.parseFloat(runProgram(loop, args, { stdio: 'pipe' })),
      },
      rounds,
    );
    rows.push([name, figure((ours * 1e6) / frames), figure((plain * 1e6) / frames), ratio(plain, ours)]);
  }
  return rows;
}

async function renderRows({ sources, scratch, quick, rounds, wants }: BenchContext): Promise<string[][]> {
  const rows: string[][] = [];
  for (const name of ['TheEntertainer.mid', 'symphony_7_2.mid']) {
    const path = join(dirname(sources[0]), '../midi', name);
    if (!existsSync(path) || !wants(name)) continue;
    let seconds = 0;
    const render = (format: string) =>
      timed(async () => {
        const options = { output: scratch(`render.${format}`), duration: quick ? 20 : undefined };
        seconds = (await stk.renderMidi(path, options)).duration;
      });
    const times = await medians({ wav: render('wav'), opus: render('opus') }, Math.min(rounds, 3));
    rows.push([name, figure(seconds), ratio(1000 * seconds, times.wav), ratio(1000 * seconds, times.opus)]);
  }
  return rows;
}

export async function run(context: BenchContext): Promise<void> {
  printTable('STK block tick, in ns a sample', ['Class', 'ossicle', 'Plain C++', 'Speed'], await tickRows(context));
  printTable('MIDI rendering, against real time', ['File', 'Seconds', 'To WAV', 'To Opus'], await renderRows(context));
}
