import { join } from 'node:path';
import { OssicleError } from 'ossicle';
import { MidiFileIn } from 'ossicle/stk';
import { beforeAll, describe, expect, it } from 'vitest';
import { runTool } from '../support/ffmpeg.js';
import { corpusManifest, corpusPath, hasCorpus, projectRoot, temporaryFolder } from '../support/files.js';
import { seededRandom } from '../support/signals.js';
import { midiFile, tempo } from './support.js';

const path = temporaryFolder();

function dump(source: string | Uint8Array) {
  const file = new MidiFileIn(source);
  const rows = [[file.getFileFormat(), file.getNumberOfTracks(), file.getDivision()]];
  for (let track = 0; track < file.getNumberOfTracks(); track++) {
    const event = [];
    for (let ticks = file.getNextEvent(event, track); event.length > 0; ticks = file.getNextEvent(event, track)) {
      rows.push([track, ticks, file.getTickSeconds(track), ...event]);
    }
  }
  return rows;
}

describe.skipIf(!hasCorpus)("against STK's reader", () => {
  const REFUSED_BY_STK = /2-tracks-type-0|corrupt|non-midi-track|running-status-metaevent/;
  const names = corpusManifest()
    .map((row) => row.file)
    .filter((name) => name.startsWith('midi/'));

  beforeAll(() => {
    const source = join(projectRoot, 'test/stk/stk_midi_dump.cc');
    runTool('c++', ['-I/usr/include/stk', source, '-lstk', '-o', path('dump')]);
  });

  /** In format 1 STK reports changes of tempo late, and the last one never. Its own tempo events say what holds. */
  function withTempoOnTime([header, ...events]) {
    const ticks = [];
    const timed = events.map((row) => {
      ticks[row[0]] = (ticks[row[0]] ?? 0) + row[1];
      return { row, at: ticks[row[0]] };
    });
    const changes = timed.filter(({ row }) => row[0] === 0 && row[3] === 0xff && row[4] === 0x51);
    const microsecondsAt = (at) => {
      const change = changes.findLast((candidate) => candidate.at <= at);
      return change ? Buffer.from(change.row.slice(6)).readUIntBE(0, 3) : 500_000;
    };
    return [header, ...timed.map(({ row, at }) => row.with(2, microsecondsAt(at) / 1e6 / header[2]))];
  }

  it.each(names.filter((name) => !REFUSED_BY_STK.test(name)))('%s', (name) => {
    const rounded = (rows) => rows.map((row) => row.with(2, Number(row[2].toPrecision(12))).join());
    const theirs = JSON.parse(String(runTool(path('dump'), [corpusPath(name)])));
    expect(rounded(dump(corpusPath(name)))).toEqual(rounded(theirs[0][0] === 1 ? withTempoOnTime(theirs) : theirs));
  });

  it.each(['non-midi-track', 'running-status-metaevent'])('finds the scale in %s, which STK refuses', (name) => {
    const notes = dump(corpusPath(`midi/test-${name}.mid`)).filter((row) => row[3] === 0x90 && row[5] > 0);
    expect(notes.map((row) => row[4])).toEqual([60, 62, 64, 65, 67, 69, 71, 72]);
  });
});

describe('MidiFileIn', () => {
  const song = midiFile(
    [
      [
        [0, ...tempo(480_000)],
        [100, ...tempo(960_000)],
        [1, ...tempo(240_000)],
      ],
      [
        [0, 0x90, 60, 100],
        [50, 62, 100],
        [20, 0xf0, 2, 0x7e, 0xf7],
        [200, 0xc0, 5],
      ],
    ],
    { extra: [1, 2, 3] },
  );

  it('follows running status, sysex and the tempo map, past an unknown chunk', () => {
    expect(dump(song).filter(([track], row) => row > 0 && track === 1)).toEqual([
      [1, 0, 0.001, 0x90, 60, 100],
      [1, 50, 0.001, 0x90, 62, 100],
      [1, 20, 0.001, 0xf0, 2, 0x7e, 0xf7],
      [1, 200, 0.0005, 0xc0, 5],
      [1, 0, 0.0005, 0xff, 0x2f, 0],
    ]);
  });

  it('counts the ticks of the events that it skips, and rewinds', () => {
    const [file, event] = [new MidiFileIn(song), []];
    expect([1, 2, 3].map(() => file.getNextMidiEvent(event, 1))).toEqual([0, 50, 220]);
    file.rewindTrack(1);
    file.getNextMidiEvent(event, 1);
    expect([event, file.getTickSeconds(1)]).toEqual([[0x90, 60, 100], 0.001]);
  });

  it('ignores tempo with SMPTE division', () => {
    const rows = dump(midiFile([[[0, ...tempo(100)]]], { format: 0, division: -25 * 256 + 40 }));
    expect(rows[1][2]).toBe(0.001);
  });

  it('meets any cut or changed byte with events or an OssicleError', () => {
    const random = seededRandom(7);
    let refusals = 0;
    for (let round = 0; round < 3000; round++) {
      const bytes = song.slice(0, round < song.length ? round : undefined);
      if (round >= song.length) bytes[Math.floor(random() * bytes.length)] = random() * 256;
      try {
        dump(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(OssicleError);
        refusals++;
      }
    }
    expect(refusals).toBeGreaterThan(50);
  });
});
