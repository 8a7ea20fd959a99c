// child.mjs FOLDER FIRST COUNT LANES: runs numbered trials, and prints each number before its trial.
import { writeSync } from 'node:fs';
import { join } from 'node:path';
import { readSeeds } from './seeds.mjs';
import { runTrial } from './trial.mjs';

const [folder, ...numbers] = process.argv.slice(2);
const [first, count, lanes] = numbers.map(Number);
const seeds = readSeeds(join(folder, 'seeds'));
let next = first;

async function runLane(_, lane) {
  while (next < first + count) {
    writeSync(1, `${next}\n`);
    await runTrial(next++, seeds, join(folder, `text-${process.pid}-${lane}`));
  }
}

await Promise.all(Array.from({ length: lanes }, runLane));
