// The measure of RFC 6716 §6.1, by which a decoder's output is held against the reference decoder's. Both spectra are
// raised by a masking threshold drawn from the reference, and what ratio is left between them is the error. The audio
// is taken in one pass, with only the window before kept.
import { Fft, hannWindow } from './fft.js';
import { frameCount, type Signal } from './signal.js';

const RATE = 48000;
/** A window of 10 ms, so bins of 100 Hz at every rate, every 2.5 ms. */
const WINDOW_FRAMES = 480;
const HOP_FRAMES = 120;
const BAND_EDGES = [0, 2, 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 68, 80, 96, 120, 156, 200];
const BANDS = BAND_EDGES.length - 1;
const BINS = BAND_EDGES[BANDS];
/** For each output rate, the bins that count. The last 300 Hz below a band's edge are left to the resampler. */
const COMPARED_BINS: Record<number, number> = { 8000: 37, 12000: 56, 16000: 77, 24000: 117, 48000: BINS };
/** On the 16-bit scale. */
const NOISE_FLOOR = 100_000;
/** How much of a band's energy masks the band above, the band below, the next window and the other channel. */
const SPREAD = { upwards: 0.1, downwards: 0.03, onwards: 0.5, across: 0.01 };
const MASK_SHARE = 0.1;
/** SILK and CELT meet at 8 kHz, where decoders may filter differently. */
const BIN_WEIGHTS = Float64Array.from({ length: BINS }, (_, bin) => ({ 79: 0.1, 80: 0.01, 81: 0.1 })[bin] ?? 1);

export const OPUS_OUTPUT_RATES = Object.keys(COMPARED_BINS).map(Number);
export const OPUS_LEAST_FRAMES = WINDOW_FRAMES;

const pair = (length: number): Float64Array[] => [new Float64Array(length), new Float64Array(length)];

/** The power spectra of one signal, window by window. Each channel has the present window's and the one before. */
class Spectra {
  power = pair(BINS);
  before = pair(BINS);
  private readonly signal: Signal;
  private readonly isDownmixed: boolean;
  private readonly fft: Fft;
  private readonly window: Float64Array;
  private readonly hopFrames: number;

  constructor(signal: Signal, channels: number) {
    const decimation = RATE / signal.sampleRate;
    this.signal = signal;
    this.isDownmixed = signal.channels > channels;
    this.fft = new Fft(WINDOW_FRAMES / decimation);
    this.window = hannWindow(this.fft.size).map((gain) => gain * 32768 * decimation);
    this.hopFrames = HOP_FRAMES / decimation;
  }

  analyse(hop: number): void {
    const { fft, window } = this;
    const { samples, channels } = this.signal;
    for (let frame = 0, index = hop * this.hopFrames * channels; frame < fft.size; frame++, index += channels) {
      const last = samples[index + channels - 1];
      fft.real[frame] = window[frame] * (this.isDownmixed ? (samples[index] + last) / 2 : samples[index]);
      fft.imaginary[frame] = window[frame] * last;
    }
    fft.transform();
    [this.before, this.power] = [this.power, this.before];
    fft.splitPowers(this.power[0], this.power[1], Math.min(BINS, fft.size / 2));
  }
}

/** The masking threshold of each band and channel, which carries over from window to window. */
class Masking {
  thresholds = pair(BANDS);
  before = pair(BANDS);
  private readonly channels: number;

  constructor(channels: number) {
    this.channels = channels;
  }

  advance(power: Float64Array[]): void {
    [this.before, this.thresholds] = [this.thresholds, this.before];
    for (let channel = 0; channel < this.channels; channel++) {
      const levels = this.thresholds[channel];
      for (let band = 0, below = 0; band < BANDS; below = levels[band++]) {
        let sum = 0;
        for (let bin = BAND_EDGES[band]; bin < BAND_EDGES[band + 1]; bin++) sum += power[channel][bin];
        levels[band] = NOISE_FLOOR + sum / (BAND_EDGES[band + 1] - BAND_EDGES[band]) + SPREAD.upwards * below;
      }
      for (let band = BANDS - 1, above = 0; band >= 0; band--) {
        above = levels[band] + SPREAD.downwards * above;
        levels[band] = above + SPREAD.onwards * this.before[channel][band];
      }
    }
    if (this.channels === 1) return;
    const [left, right] = this.thresholds;
    for (let band = 0; band < BANDS; band++) {
      const fromLeft = SPREAD.across * left[band];
      left[band] += SPREAD.across * right[band];
      right[band] += fromLeft;
    }
  }
}

/** The mean square, over the bands, of the Itakura-Saito distance. Each window is pooled with the one before. */
function windowError(
  reference: Spectra,
  actual: Spectra,
  masking: Masking,
  channels: number,
  bins: number,
  isFirst: boolean,
): number {
  let total = 0;
  for (let band = 0; band < BANDS; band++) {
    let distance = 0;
    for (let channel = 0; channel < channels; channel++) {
      const mask = MASK_SHARE * (masking.thresholds[channel][band] + masking.before[channel][band]);
      const floor = mask + NOISE_FLOOR * (isFirst ? 1 : 2);
      for (let bin = BAND_EDGES[band]; bin < Math.min(bins, BAND_EDGES[band + 1]); bin++) {
        const ratio =
          (actual.power[channel][bin] + actual.before[channel][bin] + floor) /
          (reference.power[channel][bin] + reference.before[channel][bin] + floor);
        distance += BIN_WEIGHTS[bin] * (ratio - Math.log(ratio) - 1);
      }
    }
    total += (distance / (channels * (BAND_EDGES[band + 1] - BAND_EDGES[band]))) ** 2;
  }
  return total / BANDS;
}

/**
 * 100 for equal signals; a decoder passes at 0 or more. `reference` is at 48 kHz. `actual` lasts as long, at any of
 * `OPUS_OUTPUT_RATES`, and may be mono where the reference is stereo.
 */
export function opusQuality(reference: Signal, actual: Signal): number {
  const { channels, sampleRate } = actual;
  const [wanted, got] = [new Spectra(reference, channels), new Spectra(actual, channels)];
  const masking = new Masking(channels);
  const hops = Math.floor((frameCount(reference) - WINDOW_FRAMES) / HOP_FRAMES) + 1;
  let sum = 0;
  for (let hop = 0; hop < hops; hop++) {
    wanted.analyse(hop);
    got.analyse(hop);
    masking.advance(wanted.power);
    // The high power lets a few bad windows outweigh many good ones.
    sum += windowError(wanted, got, masking, channels, COMPARED_BINS[sampleRate], hop === 0) ** 4;
  }
  return 100 * (1 - Math.log1p((sum / hops) ** (1 / 16)) / (2 * Math.log(1.13)));
}
