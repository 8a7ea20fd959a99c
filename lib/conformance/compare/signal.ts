/** Interleaved samples with full scale at 1. */
export interface Signal {
  samples: Float32Array | Float64Array;
  sampleRate: number;
  channels: number;
}

export const frameCount = ({ samples, channels }: Signal): number => samples.length / channels;

function excerpt(signal: Signal, start: number, frames: number): Signal {
  return { ...signal, samples: signal.samples.subarray(start * signal.channels, (start + frames) * signal.channels) };
}

/** The parts of two signals that lie side by side once `actual` is moved `lagFrames` earlier. */
export function overlap(reference: Signal, actual: Signal, lagFrames: number): [Signal, Signal] {
  const [referenceStart, actualStart] = [Math.max(0, -lagFrames), Math.max(0, lagFrames)];
  const frames = Math.max(0, Math.min(frameCount(reference) - referenceStart, frameCount(actual) - actualStart));
  return [excerpt(reference, referenceStart, frames), excerpt(actual, actualStart, frames)];
}

export interface Difference {
  snrDb: number;
  rmsError: number;
  /** Of the channel where it is highest. */
  worstChannelRmsError: number;
  peakError: number;
}

/** Of two signals of one shape. A sample that is not a number makes every figure NaN. */
export function measureDifference(reference: Signal, actual: Signal): Difference {
  const { samples, channels } = reference;
  const frames = Math.max(1, frameCount(reference));
  let [signalEnergy, errorEnergy, worstEnergy, peakError] = [0, 0, 0, 0];
  for (let channel = 0; channel < channels; channel++) {
    let energy = 0;
    for (let index = channel; index < samples.length; index += channels) {
      const error = actual.samples[index] - samples[index];
      signalEnergy += samples[index] * samples[index];
      energy += error * error;
      peakError = Math.max(peakError, Math.abs(error));
    }
    errorEnergy += energy;
    worstEnergy = Math.max(worstEnergy, energy);
  }
  return {
    snrDb: errorEnergy === 0 ? Infinity : 10 * Math.log10(signalEnergy / errorEnergy),
    rmsError: Math.sqrt(errorEnergy / (frames * channels)),
    worstChannelRmsError: Math.sqrt(worstEnergy / frames),
    peakError,
  };
}
