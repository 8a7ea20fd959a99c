import { Fft } from './fft.js';
import { frameCount, type Signal } from './signal.js';

const PROBE_FRAMES = 1 << 15;
/** The probe starts this far before the first sound, since the onset is all that tells one period of a tone from the next. */
const LEAD_FRAMES = 4096;

function onsetFrame({ samples, channels }: Signal): number {
  let peak = 0;
  for (let index = 0; index < samples.length; index++) peak = Math.max(peak, Math.abs(samples[index]));
  return Math.floor(samples.findIndex((sample) => Math.abs(sample) > peak / 10) / channels);
}

/** Puts `frames` of one channel, from `start` on, into `target`, with silence outside the signal. */
function load(target: Float64Array, signal: Signal, channel: number, start: number, frames: number): void {
  target.fill(0);
  const end = Math.min(start + frames, frameCount(signal));
  for (let frame = Math.max(0, start); frame < end; frame++)
    target[frame - start] = signal.samples[frame * signal.channels + channel];
}

/** How many frames later `actual` is than `reference`, by the peak of their normalised cross-correlation. */
export function findLag(reference: Signal, actual: Signal, maxLagFrames: number): number {
  const onset = onsetFrame(reference);
  const reach = Math.min(maxLagFrames, Math.max(frameCount(reference), frameCount(actual)));
  if (onset < 0 || reach === 0) return 0;
  const probeStart = onset - LEAD_FRAMES;
  const probeFrames = Math.min(Math.max(PROBE_FRAMES, reach + 2 * LEAD_FRAMES), frameCount(reference) - probeStart);
  const searchFrames = probeFrames + 2 * reach;
  const fft = new Fft(2 ** Math.ceil(Math.log2(searchFrames)));
  const { size } = fft;
  const [crossReal, crossImaginary] = [new Float64Array(size), new Float64Array(size)];
  const energy = new Float64Array(searchFrames + 1);

  // Each channel is correlated apart, so that channels in opposite phase do not cancel.
  for (let channel = 0; channel < reference.channels; channel++) {
    load(fft.real, reference, channel, probeStart, probeFrames);
    load(fft.imaginary, actual, channel, probeStart - reach, searchFrames);
    for (let frame = 0; frame < searchFrames; frame++) energy[frame + 1] += fft.imaginary[frame] ** 2;
    fft.transform();
    const { real, imaginary } = fft;
    // The probe's spectrum times the conjugate of the other's; a forward transform of that is the correlation.
    for (let bin = 0; bin < size; bin++) {
      const mirror = (size - bin) % size;
      crossReal[bin] += 2 * (real[bin] * imaginary[mirror] + imaginary[bin] * real[mirror]);
      crossImaginary[bin] += real[bin] ** 2 + imaginary[bin] ** 2 - real[mirror] ** 2 - imaginary[mirror] ** 2;
    }
  }
  fft.real.set(crossReal);
  fft.imaginary.set(crossImaginary);
  fft.transform();

  for (let frame = 0; frame < searchFrames; frame++) energy[frame + 1] += energy[frame];
  // The floor keeps rounding noise from winning where the search runs over silence.
  const floor = energy[searchFrames] * 1e-9;
  const score = (lag: number): number =>
    fft.real[reach + lag] / Math.sqrt(energy[reach + lag + probeFrames] - energy[reach + lag] + floor);
  // Outwards from zero, so that of equal peaks the nearest is taken.
  let [best, bestScore] = [0, 0];
  for (let step = 0; step <= 2 * reach; step++) {
    const lag = step % 2 === 1 ? (step + 1) / 2 : 0 - step / 2;
    const candidate = score(lag);
    if (Number.isFinite(candidate) && candidate > bestScore * (1 + 1e-9)) [best, bestScore] = [lag, candidate];
  }
  return best;
}
