import * as stk from 'ossicle/stk';
import { describe, expect, it } from 'vitest';
import { maxDifference, toneLevel } from '../support/signals.js';
import { cents, hertzOf, peakOf, pitchOf, rms } from './support.js';

const CLASSES = { ...stk };
const sampleRate = 48_000;
const play = (source, seconds: number) => source.tick(new Float64Array(Math.round(seconds * source.sampleRate)));

describe('generators and envelopes', () => {
  it('SineWave follows its formula', () => {
    const sine = new stk.SineWave({ sampleRate });
    sine.setFrequency(997);
    sine.addPhase(0.25);
    const expected = Array.from({ length: 4800 }, (_, n) => Math.cos((2 * Math.PI * 997 * n) / sampleRate));
    expect(maxDifference(expected, play(sine, 0.1))).toBeLessThan(2e-6);
  });

  it.each(['Blit', 'BlitSaw', 'BlitSquare'])('%s has its pitch', (name) => {
    const generator = new CLASSES[name](330, { sampleRate });
    generator.setHarmonics(10);
    const wave = play(generator, 0.3).subarray(9600);
    expect(Math.abs(cents(pitchOf(wave, sampleRate), 330))).toBeLessThan(5);
  });

  it('Noise repeats for a seed, in blocks or singly, and differs without one', () => {
    const [single, block] = [new stk.Noise(7), play(new stk.Noise(7), 0.2)];
    expect(block.map(() => single.tick())).toEqual(block);
    expect(rms(block)).toBeCloseTo(Math.sqrt(1 / 3), 1);
    expect(new stk.Noise().tick()).not.toBe(new stk.Noise().tick());
  });

  it('ADSR passes through its stages on time', () => {
    const envelope = new stk.ADSR({ sampleRate: 1000 });
    envelope.setAllTimes(0.1, 0.1, 0.5, 0.2);
    envelope.keyOn();
    const held = play(envelope, 0.3);
    expect([49, 99, 149, 299].map((n) => Number(held[n].toFixed(1)))).toEqual([0.5, 1, 0.7, 0.5]);
    expect(envelope.getState()).toBe(stk.ADSR.SUSTAIN);
    envelope.keyOff();
    expect(play(envelope, 0.21)[99]).toBeCloseTo(0.25, 2);
    expect(envelope.getState()).toBe(stk.ADSR.IDLE);
  });

  it('Envelope is a line, and Asymp an exponential', () => {
    const [line, curve] = [new stk.Envelope({ sampleRate: 1000 }), new stk.Asymp({ sampleRate: 1000 })];
    line.setRate(0.01);
    curve.setTau(0.05);
    line.keyOn();
    curve.keyOn();
    expect(play(line, 0.05).at(-1)).toBeCloseTo(0.5, 9);
    expect(play(curve, 0.05).at(-1)).toBeCloseTo(1 - 1 / Math.E, 9);
  });
});

describe('instruments', () => {
  // The tolerances are the models' own errors of tuning. PercFlut and Recorder sound a fifth above their note.
  const PITCHED = [
    ...['BandedWG', 'BeeThree', 'Bowed', 'Clarinet', 'FMVoices', 'HevyMetl', 'Moog', 'Rhodey', 'Simple', 'Wurley'].map(
      (name) => [name, 330, 330, 10],
    ),
    ...['Mandolin', 'Plucked', 'Sitar', 'StifKarp'].map((name) => [name, 220, 220, 20]),
    ['Saxofony', 110, 110, 10],
    ['BlowBotl', 880, 880, 10],
    ['BlowHole', 110, 110, 40],
    ['Brass', 880, 880, 40],
    ['Flute', 440, 440, 40],
    ['ModalBar', 1760, 1760, 10],
    ['PercFlut', 440, 660, 10],
    ['Recorder', 440, 660, 50],
    ['VoicForm', 220, 220, 70],
  ];

  it.each(PITCHED)('%s plays %d Hz', (name, frequency, expected, tolerance) => {
    for (const rate of name === 'Rhodey' || name === 'Clarinet' ? [22_050, sampleRate, 96_000] : [sampleRate]) {
      const instrument = new CLASSES[name]({ sampleRate: rate });
      instrument.noteOn(frequency, 0.8);
      const sound = play(instrument, 0.35).subarray(rate / 4);
      expect(Math.abs(cents(pitchOf(sound, rate, frequency / 1.5), expected))).toBeLessThan(tolerance);
    }
  });

  it.each(['Drummer', 'Mesh2D', 'Resonate', 'Shakers', 'TubeBell'])('%s sounds only after a note', (name) => {
    const instrument = new CLASSES[name]();
    const before = peakOf(play(instrument, 0.05));
    instrument.noteOn(hertzOf(38), 0.8);
    expect(peakOf(play(instrument, 0.3))).toBeGreaterThan(Math.max(0.005, 10 * before));
  });

  it.each(['Clarinet', 'Plucked', 'Recorder', 'Shakers', 'Sitar', 'Whistle'])('%s has noise of its own', (name) => {
    const [alone, first, second, reseeded] = [1, 1, 1, 2].map((seed) => new CLASSES[name]({ seed }));
    for (const instrument of [alone, first, second, reseeded]) instrument.noteOn(440, 0.8);
    const expected = play(alone, 0.1);
    expect(expected.map(() => second.tick() * 0 + first.tick())).toEqual(expected);
    expect(play(reseeded, 0.1)).not.toEqual(expected);
  });
});

describe('Voicer', () => {
  function organ(groups: number[]) {
    const voicer = new stk.Voicer(0.02, { sampleRate });
    for (const group of groups) {
      const instrument = new stk.Rhodey({ sampleRate });
      voicer.addInstrument(instrument, group);
      instrument.close();
    }
    return voicer;
  }
  const heard = (voicer, notes = [60, 61, 63, 66, 72]) => {
    const sound = play(voicer, 0.3).subarray(2400);
    return notes.filter((note) => toneLevel(sound, hertzOf(note), sampleRate) > 0.04);
  };

  it('steals the oldest voice, on instruments that have been closed', () => {
    const voicer = organ([0, 0]);
    for (const note of [60, 63, 66]) voicer.noteOn(note, 100);
    expect(heard(voicer)).toEqual([63, 66]);
  });

  it('keeps groups apart', () => {
    const voicer = organ([0, 1]);
    voicer.noteOn(60, 100, 1);
    voicer.noteOn(63, 100);
    voicer.noteOn(66, 100);
    expect(voicer.noteOn(61, 100, 2)).toBe(-1n);
    voicer.noteOff(60, 64, 0);
    expect(heard(voicer, [60, 61, 63, 66])).toEqual([60, 66]);
  });

  it('bends, retunes and ends a note by its tag', () => {
    const voicer = organ([0, 0, 0]);
    const [low, high] = [voicer.noteOn(60, 100), voicer.noteOn(63, 100)];
    voicer.pitchBend(low, 16_384);
    voicer.setFrequency(high, 66);
    expect(heard(voicer)).toEqual([66, 72]);
    voicer.noteOff(high, 0);
    voicer.pitchBend(8192 + 8192 / 12);
    expect(heard(voicer)).toEqual([61]);
    voicer.silence();
    expect(heard(voicer)).toEqual([]);
  });

  it('passes control changes on', () => {
    const [voicer, voice, alone] = [new stk.Voicer(), new stk.BeeThree(), new stk.BeeThree()];
    voicer.addInstrument(voice);
    voicer.controlChange(voicer.noteOn(69, 64), 2, 10);
    alone.noteOn(440, 0.5);
    alone.controlChange(2, 10);
    expect(maxDifference(play(alone, 0.1), play(voicer, 0.1))).toBeLessThan(1e-9);
    voicer.removeInstrument(voice);
    expect(voicer.tick()).toBe(0);
  });
});
