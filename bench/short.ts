// Jobs so short that starting a process costs more than the work.
import { writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import {
  COST_COLUMNS,
  type Contender,
  costText,
  eachFfmpeg,
  hasNodeAv,
  launch,
  race,
  resident,
  spawned,
} from './contenders.js';
import { type BenchContext, figure, printTable, ratio } from './harness.js';
import { prepared, QUIET, voiceNote } from './material.js';

/** A short job is cheap, and its time varies more. */
const ROUNDS_FACTOR = 8;
const CROWD = 200;
/** V8 optimises a function only after many calls, and a server has made them. */
const WARM = { warmUpCalls: 200 };

export async function run(context: BenchContext): Promise<void> {
  const note = voiceNote(context);
  const toPcm = [...QUIET, '-i', note, '-ar', '16000', '-ac', '1', '-f', 'f32le', '-'];
  const decodeArgs = [note, { sampleRate: 16_000, channels: 1 }];
  const nodeAv = (name: string, blocking: boolean, calls: object): Record<string, Contender> =>
    hasNodeAv ? { [name]: resident('node-av', [note, blocking], calls) } : {};
  const crowd = context.quick ? 8 : CROWD;
  const rows: string[][] = [];

  async function compare(row: string, rounds: number, contenders: () => Record<string, Contender>): Promise<void> {
    if (!context.wants(row)) return;
    const { ours, ...peers } = await race(contenders(), rounds);
    for (const [peer, cost] of Object.entries(peers))
      rows.push([row, peer, ratio(cost.wallMs, ours.wallMs), costText(ours), costText(cost)]);
    if (row.includes('at once'))
      console.log(`\n${row}: event-loop delay ${figure(ours.loopDelayMs ?? 0)} ms at the 99th percentile`);
  }

  await compare('Voice note to 16 kHz PCM', context.rounds * ROUNDS_FACTOR, () => ({
    ours: resident('decode', decodeArgs, WARM),
    ...eachFfmpeg((ffmpeg) => ffmpeg(toPcm)),
    ...nodeAv('node-av', false, WARM),
    ...nodeAv('node-av, blocking', true, WARM),
  }));

  await compare(`${crowd} notes at once`, Math.min(context.rounds, 3), () => ({
    ours: resident('decode', decodeArgs, { atOnce: crowd }),
    // More processes than this only take memory.
    ...eachFfmpeg((ffmpeg) => {
      let left = crowd;
      const lane = async (): Promise<void> => {
        while (left-- > 0) await ffmpeg(toPcm);
      };
      return Promise.all(Array.from({ length: 2 * availableParallelism() }, lane));
    }),
    ...nodeAv('node-av', false, { atOnce: crowd }),
  }));

  await compare('probe', context.rounds * ROUNDS_FACTOR, () => ({
    ours: resident('probe', [note], WARM),
    ffprobe: spawned((launch) =>
      launch('ffprobe', ['-v', 'error', '-of', 'json', '-show_format', '-show_streams', note]),
    ),
  }));

  const executable = fileURLToPath(new URL('../bin/ossicle-ffmpeg.js', import.meta.url));
  // Its first run after a build writes its code cache.
  await launch(process.execPath, [executable, ...toPcm]);
  await compare('ossicle-ffmpeg on the note', context.rounds * ROUNDS_FACTOR, () => ({
    ours: spawned((launch) => launch(process.execPath, [executable, ...toPcm])),
    'empty script': spawned((launch) =>
      launch(process.execPath, [prepared(context, 'empty.mjs', (path) => writeFileSync(path, ''))]),
    ),
  }));

  printTable('Short jobs', ['Work', 'Peer', 'Speed-up', `Ours: ${COST_COLUMNS}`, `Peer: ${COST_COLUMNS}`], rows);
}
