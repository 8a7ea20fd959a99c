import { Fft, hannWindow } from '../compare/fft.js';
import { frameCount, overlap, type Signal } from '../compare/signal.js';
import { pngDataUrl } from './png.js';

/** A signal boiled down to what the page shows, so that a long run holds no audio. */
export interface Plot {
  label: string;
  duration: number;
  sampleRate: number;
  peak: number;
  /** The lowest and the highest sample of each column, over all channels. */
  envelope: [number, number][];
  spectrogramUrl: string;
}

const COLUMNS = 400;
const ROWS = 128;
const WINDOW_FRAMES = 4 * ROWS;
const WINDOWS_PER_COLUMN = 4;
export const FLOOR_DB = -140;
const SHADES = 56;
/** From silence to full scale, ever lighter. */
export const COLOUR_STOPS = [
  [8, 8, 24],
  [48, 24, 104],
  [160, 40, 112],
  [240, 120, 48],
  [252, 248, 190],
];

const PALETTE = Uint8Array.from({ length: 3 * SHADES }, (_, index) => {
  const place = (Math.floor(index / 3) / (SHADES - 1)) * (COLOUR_STOPS.length - 1);
  const [low, high] = [COLOUR_STOPS[Math.floor(place)][index % 3], COLOUR_STOPS[Math.ceil(place)][index % 3]];
  return low + (high - low) * (place % 1);
});

function envelopeOf({ samples }: Signal): [number, number][] {
  return Array.from({ length: COLUMNS }, (_, column) => {
    let [low, high] = [0, 0];
    const end = Math.ceil(((column + 1) * samples.length) / COLUMNS);
    for (let index = Math.floor((column * samples.length) / COLUMNS); index < end; index++) {
      if (samples[index] < low) low = samples[index];
      if (samples[index] > high) high = samples[index];
    }
    return [low, high];
  });
}

/** The power of each row, from the lowest, averaged over the channels and over a few windows within the column. */
function columnPowers(signal: Signal, column: number, fft: Fft, window: Float64Array): Float64Array {
  const { samples, channels } = signal;
  const powers = new Float64Array(ROWS);
  const columnFrames = frameCount(signal) / COLUMNS;
  const windows = Math.max(1, Math.min(WINDOWS_PER_COLUMN, Math.floor(columnFrames / WINDOW_FRAMES)));
  for (let turn = 0; turn < windows * channels; turn++) {
    const centre = (column + (Math.floor(turn / channels) + 0.5) / windows) * columnFrames;
    const start = Math.max(0, Math.min(Math.round(centre - WINDOW_FRAMES / 2), frameCount(signal) - WINDOW_FRAMES));
    for (let frame = 0; frame < WINDOW_FRAMES; frame++) {
      fft.real[frame] = window[frame] * (samples[(start + frame) * channels + (turn % channels)] ?? 0);
    }
    fft.imaginary.fill(0);
    fft.transform();
    for (let bin = 0; bin < 2 * ROWS; bin++) powers[bin >> 1] += fft.real[bin] ** 2 + fft.imaginary[bin] ** 2;
  }
  // A full-scale sine comes to 0 dB.
  return powers.map((power) => power / (windows * channels * (WINDOW_FRAMES / 4) ** 2));
}

export async function plot(label: string, signal: Signal): Promise<Plot> {
  const [fft, window] = [new Fft(WINDOW_FRAMES), hannWindow(WINDOW_FRAMES)];
  const rows = Array.from({ length: ROWS }, () => new Uint8Array(COLUMNS));
  for (let column = 0; column < COLUMNS; column++) {
    for (const [row, power] of columnPowers(signal, column, fft, window).entries()) {
      const share = 1 - (10 * Math.log10(power)) / FLOOR_DB;
      rows[ROWS - 1 - row][column] = Math.round(Math.max(0, Math.min(1, share)) * (SHADES - 1));
    }
  }
  const envelope = envelopeOf(signal);
  return {
    label,
    duration: frameCount(signal) / signal.sampleRate,
    sampleRate: signal.sampleRate,
    peak: Math.max(...envelope.flat().map(Math.abs)),
    envelope,
    spectrogramUrl: await pngDataUrl(rows, PALETTE),
  };
}

/** `lagFrames` is NaN for signals of different formats, which have no difference to show. */
export async function plotComparison(reference: Signal, actual: Signal, lagFrames: number): Promise<Plot[]> {
  const plots = [await plot('Reference', reference), await plot('Output', actual)];
  if (Number.isNaN(lagFrames)) return plots;
  const [wanted, got] = overlap(reference, actual, lagFrames);
  const samples = got.samples.map((sample, index) => sample - wanted.samples[index]);
  return [...plots, await plot('Difference', { ...got, samples })];
}
