import { frameCount, type Signal } from './signal.js';

type Biquad = [b0: number, b1: number, b2: number, a1: number, a2: number];

/** ITU-R BS.1770 gives its two K-weighting filters at 48 kHz. */
const SHELF: Biquad = [1.53512485958697, -2.69169618940638, 1.19839281085285, -1.69065929318241, 0.73248077421585];
const HIGH_PASS: Biquad = [1, -2, 1, -1.99004745483398, 0.99007225036621];

/** By channel count, in WAVE order: the LFE is left out, and the speakers to the sides count 1.5 dB more. */
const SURROUND = 1.41;
const WEIGHTS: Record<number, number[]> = {
  4: [1, 1, SURROUND, SURROUND],
  5: [1, 1, 1, SURROUND, SURROUND],
  6: [1, 1, 1, 0, SURROUND, SURROUND],
  7: [1, 1, 1, 0, 1, SURROUND, SURROUND],
  8: [1, 1, 1, 0, 1, 1, SURROUND, SURROUND],
};

/** Takes a filter back through the bilinear transform and forward again at another rate, keeping `cornerHz` in place. */
function atRate([b0, b1, b2, a1, a2]: Biquad, cornerHz: number, sampleRate: number): Biquad {
  const warp = (rate: number): number => Math.tan(Math.PI * Math.min(cornerHz / rate, 0.45));
  const ratio = warp(48000) / warp(sampleRate);
  const move = (c0: number, c1: number, c2: number): number[] => {
    const [constant, linear, square] = [c0 + c1 + c2, 2 * (c0 - c2) * ratio, (c0 - c1 + c2) * ratio ** 2];
    return [constant + linear + square, 2 * (constant - square), constant - linear + square];
  };
  const [scale, ...poles] = move(1, a1, a2);
  return [...move(b0, b1, b2), ...poles].map((coefficient) => coefficient / scale) as Biquad;
}

/** The K-weighted energy of all channels, in steps of `stepFrames`. */
function stepEnergies(signal: Signal, stepFrames: number): Float64Array {
  const { samples, channels, sampleRate } = signal;
  const [s0, s1, s2, s3, s4] = atRate(SHELF, 1682, sampleRate);
  const [h0, h1, h2, h3, h4] = atRate(HIGH_PASS, 38, sampleRate);
  const energies = new Float64Array(Math.floor(frameCount(signal) / stepFrames));
  for (let channel = 0; channel < channels; channel++) {
    const weight = WEIGHTS[channels]?.[channel] ?? 1;
    let shelf1 = 0;
    let shelf2 = 0;
    let high1 = 0;
    let high2 = 0;
    for (let step = 0, index = channel; step < energies.length; step++) {
      let energy = 0;
      for (let frame = 0; frame < stepFrames; frame++, index += channels) {
        // The tiny offset, which the high-pass removes, keeps silence from decaying into slow denormal numbers.
        const input = samples[index] + 1e-20;
        const shelved = s0 * input + shelf1;
        shelf1 = s1 * input - s3 * shelved + shelf2;
        shelf2 = s2 * input - s4 * shelved;
        const output = h0 * shelved + high1;
        high1 = h1 * shelved - h3 * output + high2;
        high2 = h2 * shelved - h4 * output;
        energy += output * output;
      }
      energies[step] += weight * energy;
    }
  }
  return energies;
}

const toLufs = (power: number): number => -0.691 + 10 * Math.log10(power);
const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Integrated loudness by ITU-R BS.1770, in LUFS; -Infinity for silence. A signal under 400 ms counts as one block. */
export function integratedLoudness(signal: Signal): number {
  const stepFrames = Math.max(1, Math.min(Math.round(signal.sampleRate / 10), Math.floor(frameCount(signal) / 4)));
  const steps = stepEnergies(signal, stepFrames);
  const blocks = Array.from(
    steps.subarray(3),
    (last, first) => (steps[first] + steps[first + 1] + steps[first + 2] + last) / (4 * stepFrames),
  );
  const audible = blocks.filter((power) => toLufs(power) > -70);
  if (audible.length === 0) return -Infinity;
  const gate = mean(audible) / 10;
  return toLufs(mean(audible.filter((power) => power > gate)));
}
