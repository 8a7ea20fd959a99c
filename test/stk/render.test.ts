import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { renderMidi } from 'ossicle/stk';
import { describe, expect, it } from 'vitest';
import { ffprobe, runTool } from '../support/ffmpeg.js';
import { corpusPath, hasCorpus, projectRoot, temporaryFolder } from '../support/files.js';
import { channelOf, seededRandom, toneLevel } from '../support/signals.js';
import { cents, hertzOf, midiFile, peakOf, pitchOf, rms, tempo } from './support.js';

const path = temporaryFolder();
const RATE = 48_000;

/** At the default tempo and this division, a tick is a millisecond. */
const song = (...events: number[][]) => midiFile([events], { format: 0, division: 500 });
const note = (key: number, ms: number, velocity = 100, channel = 0) => [
  [0, 0x90 + channel, key, velocity],
  [ms, 0x80 + channel, key, 0],
];

async function render(file, options = {}) {
  const bytes = await renderMidi(file, { format: 'f32le', reverb: 0, ...options });
  return new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}
const during = (stereo, from: number, to: number, channel = 0) =>
  channelOf(stereo.subarray(2 * Math.round(from * RATE), 2 * Math.round(to * RATE)), 2, channel);
const onsetOf = (stereo) => Math.floor(stereo.findIndex((sample) => sample !== 0) / 2);

describe('renderMidi', () => {
  it('starts a note on its frame, through a tempo map in another track', async () => {
    const file = midiFile([[[480, ...tempo(250_000)]], [[720, 0x99, 38, 100]]]);
    const samples = await render(file);
    expect(onsetOf(samples) - 0.625 * RATE).toBeOneOf([0, 1]);
    expect(samples.length / 2).toBe(2.625 * RATE);
  });

  it('plays the tracks of format 2 in turn', async () => {
    const samples = await render(midiFile([note(60, 480), note(67, 480)], { format: 2 }));
    expect(Math.abs(cents(pitchOf(during(samples, 0.8, 0.9), RATE), hertzOf(67)))).toBeLessThan(3);
  });

  const SUSTAINING = [0, 5, 6, 15, 16, 24, 29, 38, 40, 46, 52, 56, 71, 73, 76, 104];
  it.each(SUSTAINING)('plays program %d in tune and near the level of the rest', async (program) => {
    const keys = [40, 52, 60, 67, 71, 76, 84];
    const samples = await render(
      song([0, 0xc0, program], ...keys.flatMap((key) => [...note(key, 500), [0, 0xb0, 120, 0], [100, 0xb0, 7, 100]])),
    );
    for (const [index, key] of keys.entries()) {
      const sound = during(samples, 0.6 * index + 0.3, 0.6 * index + 0.5);
      expect
        .soft(Math.abs(cents(pitchOf(sound, RATE, hertzOf(key) / 1.5), hertzOf(key))), `note ${key}`)
        .toBeLessThan(20);
      const level = rms(during(samples, 0.6 * index, 0.6 * index + 0.3));
      expect.soft(level, `note ${key}`).toBeGreaterThan(0.015);
      expect.soft(level, `note ${key}`).toBeLessThan(0.15);
    }
  });

  it('has a sound for every program and every drum', async () => {
    const hush = (channel) => [
      [0, 0xb0 + channel, 120, 0],
      [40, 0xb0, 7, 100],
    ];
    const programs = Array.from({ length: 128 }, (_, program) => [[0, 0xc0, program], ...note(64, 110), ...hush(0)]);
    const drums = Array.from({ length: 47 }, (_, drum) => [...note(35 + drum, 110, 100, 9), ...hush(9)]);
    const samples = await render(song(...programs.flat(), ...drums.flat()));
    const silent = [...programs, ...drums]
      .map((_, i) => i)
      .filter((i) => peakOf(during(samples, 0.15 * i, 0.15 * i + 0.11)) < 0.01);
    expect(silent).toEqual([]);
  });

  it('follows velocity, volume and pan', async () => {
    const level = async (velocity, controls, channel = 0) =>
      rms(during(await render(song(...controls, ...note(69, 200, velocity)), { duration: 0.2 }), 0, 0.2, channel));
    const usual = await level(100, []);
    expect((await level(50, [])) / usual).toBeCloseTo(0.25, 3);
    expect((await level(100, [[0, 0xb0, 7, 50]])) / usual).toBeCloseTo(0.25, 3);
    expect((await level(100, [[0, 0xb0, 10, 0]])) / usual).toBeCloseTo(Math.SQRT2, 3);
    expect(await level(100, [[0, 0xb0, 10, 0]], 1)).toBe(0);
  });

  it('holds a note for as long as the pedal is down', async () => {
    const samples = await render(song([0, 0xc0, 16], [0, 0xb0, 64, 127], ...note(69, 100), [900, 0xb0, 64, 0]));
    expect(toneLevel(during(samples, 0.8, 1), 440, RATE)).toBeGreaterThan(0.01);
    expect(peakOf(during(samples, 1.3, 1.5))).toBe(0);
  });

  it('bends by two semitones, or by the range that the file sets', async () => {
    const range = [
      [500, 0xb0, 101, 0],
      [0, 100, 0],
      [0, 6, 12],
    ];
    const samples = await render(
      song([0, 0x90, 69, 100], [0, 0xe0, 0, 0], ...range, [0, 0xe0, 0, 96], [500, 0x80, 69, 0]),
    );
    expect(Math.abs(cents(pitchOf(during(samples, 0.2, 0.4), RATE), hertzOf(67)))).toBeLessThan(3);
    expect(Math.abs(cents(pitchOf(during(samples, 0.7, 0.9), RATE), hertzOf(75)))).toBeLessThan(3);
  });

  it('adds a reverb by default', async () => {
    const tail = async (reverb) => rms(during(await render(song(...note(69, 100)), { reverb }), 0.5, 0.7));
    expect(await tail(0)).toBe(0);
    expect(await tail(undefined)).toBeGreaterThan(1e-4);
  });

  it('does not clip on a loud storm of any messages, and gives the same twice at once', async () => {
    const random = seededRandom(3);
    const byte = () => Math.floor(random() * 128);
    const events = Array.from({ length: 1500 }, () => {
      const status = [0x90, 0x90, 0x90, 0x80, 0xb0, 0xc0, 0xe0][byte() % 7] + [0, 1, 9][byte() % 3];
      return [byte() % 2, status, ...(status >> 4 === 0xc ? [byte()] : [byte(), byte()])];
    });
    const widest = [
      [0, 0xb0, 101, 0],
      [0, 100, 0],
      [0, 6, 127],
    ];
    const [first, second] = await Promise.all([0, 1].map(() => render(song(...widest, ...events), { reverb: 1 })));
    expect(peakOf(first)).toBeCloseTo(0.89, 4);
    expect(Buffer.from(first.buffer).equals(Buffer.from(second.buffer))).toBe(true);
  });

  it('refuses a file that is too long, or not MIDI', async () => {
    await expect(renderMidi(song(...note(60, 0x0fffffff)))).rejects.toMatchObject({ code: 'LIMIT' });
    await expect(renderMidi(Buffer.alloc(100))).rejects.toMatchObject({ code: 'MALFORMED' });
  });

  it('plays what is left of a cut file, unless strict', async () => {
    const cut = song(...note(60, 100), ...note(62, 100)).slice(0, -6);
    expect((await renderMidi(cut, { output: path('cut.wav') })).warnings).toContain('midi: the file is cut short.');
    await expect(renderMidi(cut, { strict: true })).rejects.toMatchObject({ code: 'MALFORMED' });
  });

  it('streams an hour-long file, and stops on a signal', async () => {
    const stop = new AbortController();
    const output = new Writable({ write: () => stop.abort(new Error('enough')) });
    const rendering = renderMidi(song(...note(60, 3_600_000)), { output, format: 's16le', signal: stop.signal });
    await expect(rendering).rejects.toThrow('enough');
  });

  it.skipIf(!hasCorpus)("renders the corpus's Joplin piece at a usual level", async () => {
    const samples = await render(corpusPath('midi/TheEntertainer.mid'), { duration: 20, reverb: undefined });
    expect(rms(samples)).toBeGreaterThan(0.03);
    expect(peakOf(samples)).toBeLessThan(0.9);
  });

  it('is the render command', () => {
    writeFileSync(path('song.mid'), song(...note(60, 1000)));
    runTool(process.execPath, [join(projectRoot, 'bin/ossicle.js'), 'render', path('song.mid'), path('song.opus')]);
    const { streams, format } = ffprobe(path('song.opus'));
    expect(streams[0]).toMatchObject({ codec_name: 'opus', channels: 2 });
    expect(Number(format.duration)).toBeCloseTo(3, 1);
  });
});
