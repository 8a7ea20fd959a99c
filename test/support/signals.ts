// Test signals, and measurements that share no code with the product.

/** Uniform in [0, 1), and the same for the same seed. */
export function seededRandom(seed: number) {
  let state = seed >>> 0;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

export function synthesize(frames: number, sampleRate: number, channels: number, sample) {
  const samples = Float32Array.from({ length: frames * channels }, (_, i) =>
    sample(Math.floor(i / channels), i % channels),
  );
  return { samples, sampleRate, channels };
}

/** One tone in each channel. */
export const tones = (frequencies: number[], frames: number, sampleRate = 48_000, amplitude = 0.25) =>
  synthesize(
    frames,
    sampleRate,
    frequencies.length,
    (frame, channel) => amplitude * Math.sin((2 * Math.PI * frequencies[channel] * frame) / sampleRate),
  );

/** A rising tone, which matches itself at one lag only. */
export const sweep = (frames: number, sampleRate = 48_000, channels = 2) =>
  synthesize(frames, sampleRate, channels, (frame, channel) => {
    const phase = ((200 + 50 * channel + (1400 * frame) / frames) * frame) / sampleRate;
    return 0.4 * Math.sin(2 * Math.PI * phase);
  });

/** Silence with an impulse in the first frame and in the last. */
export const impulses = (frames: number, sampleRate = 48_000, channels = 2) =>
  synthesize(frames, sampleRate, channels, (frame) => (frame === 0 || frame === frames - 1 ? 0.9 : 0));

export const channelOf = (samples: Float32Array, channels: number, channel: number) =>
  samples.filter((_, index) => index % channels === channel);

/** The amplitude of one frequency in a mono signal. */
export function toneLevel(mono: ArrayLike<number>, frequency: number, sampleRate: number) {
  let [re, im] = [0, 0];
  for (let i = 0; i < mono.length; i++) {
    const angle = (2 * Math.PI * frequency * i) / sampleRate;
    re += mono[i] * Math.cos(angle);
    im += mono[i] * Math.sin(angle);
  }
  return (2 * Math.hypot(re, im)) / mono.length;
}

/** For each channel, which of `frequencies` is loudest in it. */
export function loudestTones({ samples, sampleRate, channels }, frequencies: number[]) {
  return Array.from({ length: channels }, (_, channel) => {
    const mono = channelOf(samples, channels, channel);
    const levels = frequencies.map((frequency) => toneLevel(mono, frequency, sampleRate));
    return frequencies[levels.indexOf(Math.max(...levels))];
  });
}

/** The index of the largest magnitude from `from` up to `to`. */
export function peakIndex(mono: ArrayLike<number>, from = 0, to = mono.length) {
  let best = from;
  for (let i = from; i < to; i++) if (Math.abs(mono[i]) > Math.abs(mono[best])) best = i;
  return best;
}

/** In dB, over the length of `reference`. NaN if `actual` is shorter. */
export function snr(reference: ArrayLike<number>, actual: ArrayLike<number>) {
  let [signal, noise] = [0, 0];
  for (let i = 0; i < reference.length; i++) {
    signal += reference[i] ** 2;
    noise += (reference[i] - actual[i]) ** 2;
  }
  return 10 * Math.log10(signal / noise);
}

/** Over the length of `reference`. NaN if `actual` is shorter. */
export function maxDifference(reference: ArrayLike<number>, actual: ArrayLike<number>) {
  let worst = 0;
  for (let i = 0; i < reference.length; i++) worst = Math.max(worst, Math.abs(reference[i] - actual[i]));
  return worst;
}

/** How many frames later `actual` is than `reference`, both mono, by the peak of their correlation. */
export function lagOf(reference: ArrayLike<number>, actual: ArrayLike<number>, range = 64) {
  const scores = Array.from({ length: 2 * range + 1 }, (_, index) => {
    let score = 0;
    for (let i = range; i < reference.length - range; i++) score += reference[i] * (actual[i + index - range] ?? 0);
    return score;
  });
  return scores.indexOf(Math.max(...scores)) - range;
}
