// The types of STK's instruments. Their methods come from native/stk/*_instruments.cc.
import { defineClass, Source } from './object.js';

/** What every instrument has. Frequencies are in Hz, and amplitudes run from 0 to 1. */
export interface Instrmnt extends Source {
  noteOn(frequency: number, amplitude: number): void;
  noteOff(amplitude?: number): void;
  setFrequency(frequency: number): void;
  /** `value` runs from 0 to 128. STK's page for each instrument lists its numbers. */
  controlChange(number: number, value: number): void;
  clear(): void;
  lastOut(channel?: number): number;
}

interface Wind extends Instrmnt {
  startBlowing(amplitude: number, rate: number): void;
  stopBlowing(rate: number): void;
}

interface Bowable extends Instrmnt {
  startBowing(amplitude: number, rate: number): void;
  stopBowing(rate: number): void;
}

interface Pluckable extends Instrmnt {
  pluck(amplitude: number): void;
}

interface Keyed extends Instrmnt {
  keyOn(): void;
  keyOff(): void;
}

interface Modulated extends Keyed {
  setModulationSpeed(frequency: number): void;
  setModulationDepth(depth: number): void;
}

/** What the instruments with four FM operators have. */
export interface FM extends Modulated {
  setRatio(waveIndex: number, ratio: number): void;
  setGain(waveIndex: number, gain: number): void;
  setControl1(value: number): void;
  setControl2(value: number): void;
}

type Lowest = [lowestFrequency: number];

/** Bars, glasses and bowls, struck or bowed. */
export interface BandedWG extends Bowable, Pluckable {
  setStrikePosition(position: number): void;
  setPreset(preset: number): void;
}
export const BandedWG = defineClass<BandedWG>('BandedWG', Source);

/** An organ. */
export interface BeeThree extends FM {}
export const BeeThree = defineClass<BeeThree>('BeeThree', Source);

/** A blown bottle. */
export interface BlowBotl extends Wind {}
export const BlowBotl = defineClass<BlowBotl>('BlowBotl', Source);

/** A clarinet with a register hole and a tone hole. */
export interface BlowHole extends Wind {
  setTonehole(openness: number): void;
  setVent(openness: number): void;
}
export const BlowHole = defineClass<BlowHole, Lowest>('BlowHole', Source);

/** A bowed string. */
export interface Bowed extends Bowable {
  setVibrato(gain: number): void;
}
export const Bowed = defineClass<Bowed, Lowest>('Bowed', Source);

/** A brass instrument. */
export interface Brass extends Wind {
  setLip(frequency: number): void;
}
export const Brass = defineClass<Brass, Lowest>('Brass', Source);

/** A clarinet. */
export interface Clarinet extends Wind {}
export const Clarinet = defineClass<Clarinet, Lowest>('Clarinet', Source);

/** Sampled drums. The frequency of a General MIDI drum note picks one. */
export interface Drummer extends Instrmnt {}
export const Drummer = defineClass<Drummer>('Drummer', Source);

/** A flute. */
export interface Flute extends Wind {
  setJetReflection(coefficient: number): void;
  setEndReflection(coefficient: number): void;
  setJetDelay(ratio: number): void;
}
export const Flute = defineClass<Flute, Lowest>('Flute', Source);

/** A singing voice. */
export interface FMVoices extends FM {}
export const FMVoices = defineClass<FMVoices>('FMVoices', Source);

/** A distorted guitar. */
export interface HevyMetl extends FM {}
export const HevyMetl = defineClass<HevyMetl>('HevyMetl', Source);

/** Two strings and a body. */
export interface Mandolin extends Instrmnt {
  setDetune(detune: number): void;
  setBodySize(size: number): void;
  setPluckPosition(position: number): void;
  pluck(amplitude: number, position?: number): void;
}
export const Mandolin = defineClass<Mandolin, Lowest>('Mandolin', Source);

/** A struck membrane, with sides from 2 to 12. */
export interface Mesh2D extends Instrmnt {
  setNX(length: number): void;
  setNY(length: number): void;
  setInputPosition(x: number, y: number): void;
  setDecay(decay: number): void;
  energy(): number;
  inputTick(input: number): number;
}
export const Mesh2D = defineClass<Mesh2D, [nX: number, nY: number]>('Mesh2D', Source);

/** A marimba, a vibraphone and other struck bars. */
export interface ModalBar extends Instrmnt {
  setStickHardness(hardness: number): void;
  setStrikePosition(position: number): void;
  setPreset(preset: number): void;
  setModulationDepth(depth: number): void;
  setRatioAndRadius(modeIndex: number, ratio: number, radius: number): void;
  setMasterGain(gain: number): void;
  setDirectGain(gain: number): void;
  setModeGain(modeIndex: number, gain: number): void;
  strike(amplitude: number): void;
  damp(amplitude: number): void;
}
export const ModalBar = defineClass<ModalBar>('ModalBar', Source);

/** A synthesiser with swept filters. */
export interface Moog extends Modulated {}
export const Moog = defineClass<Moog>('Moog', Source);

/** A percussive flute. */
export interface PercFlut extends FM {}
export const PercFlut = defineClass<PercFlut>('PercFlut', Source);

/** A Karplus-Strong string. */
export interface Plucked extends Pluckable {}
export const Plucked = defineClass<Plucked, Lowest>('Plucked', Source);

/** A recorder. */
export interface Recorder extends Wind {
  setBlowPressure(pressure: number): void;
  setVibratoGain(gain: number): void;
  setVibratoFrequency(frequency: number): void;
  setNoiseGain(gain: number): void;
  setBreathCutoff(frequency: number): void;
  setSoftness(softness: number): void;
}
export const Recorder = defineClass<Recorder>('Recorder', Source);

/** Noise through a resonance. */
export interface Resonate extends Keyed {
  setResonance(frequency: number, radius: number): void;
  setNotch(frequency: number, radius: number): void;
  setEqualGainZeroes(): void;
}
export const Resonate = defineClass<Resonate>('Resonate', Source);

/** A Rhodes electric piano. */
export interface Rhodey extends FM {}
export const Rhodey = defineClass<Rhodey>('Rhodey', Source);

/** A reed on a conical bore. */
export interface Saxofony extends Wind {
  setBlowPosition(position: number): void;
}
export const Saxofony = defineClass<Saxofony, Lowest>('Saxofony', Source);

/** Maracas, bells and 21 other shaken things. The MIDI note of the frequency, modulo 32, picks one. */
export interface Shakers extends Instrmnt {}
export const Shakers = defineClass<Shakers, [type: number]>('Shakers', Source);

/** A looped wave with filtered noise. */
export interface Simple extends Keyed {}
export const Simple = defineClass<Simple>('Simple', Source);

/** A sitar. */
export interface Sitar extends Pluckable {}
export const Sitar = defineClass<Sitar, Lowest>('Sitar', Source);

/** A stiff plucked string. */
export interface StifKarp extends Pluckable {
  setStretch(stretch: number): void;
  setPickupPosition(position: number): void;
  setBaseLoopGain(gain: number): void;
}
export const StifKarp = defineClass<StifKarp, Lowest>('StifKarp', Source);

/** A tubular bell. */
export interface TubeBell extends FM {}
export const TubeBell = defineClass<TubeBell>('TubeBell', Source);

/** A voice with four formants. */
export interface VoicForm extends Instrmnt {
  setPhoneme(phoneme: string): boolean;
  setVoiced(gain: number): void;
  setUnVoiced(gain: number): void;
  setFilterSweepRate(filter: number, rate: number): void;
  setPitchSweepRate(rate: number): void;
  speak(): void;
  quiet(): void;
}
export const VoicForm = defineClass<VoicForm>('VoicForm', Source);

/** A referee's whistle. */
export interface Whistle extends Wind {}
export const Whistle = defineClass<Whistle>('Whistle', Source);

/** A Wurlitzer electric piano. */
export interface Wurley extends FM {}
export const Wurley = defineClass<Wurley>('Wurley', Source);
