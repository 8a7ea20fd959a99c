import { seededRandom } from '../support/signals.js';

export function noise(length: number, seed = 1) {
  const random = seededRandom(seed);
  return Float64Array.from({ length }, () => 2 * random() - 1);
}

/** a[0]·y[n] = Σ b[k]·x[n−k] − Σ a[k]·y[n−k] */
export function difference(b: number[], a: number[], x: ArrayLike<number>) {
  const y = new Float64Array(x.length);
  for (let n = 0; n < x.length; n++) {
    let sum = 0;
    for (let k = 0; k < b.length && k <= n; k++) sum += b[k] * x[n - k];
    for (let k = 1; k < a.length && k <= n; k++) sum -= a[k] * y[n - k];
    y[n] = sum / a[0];
  }
  return y;
}

export function rms(samples: ArrayLike<number>) {
  let sum = 0;
  for (let i = 0; i < samples.length; i++) sum += samples[i] ** 2;
  return Math.sqrt(sum / samples.length);
}

export const peakOf = (samples: Float32Array | Float64Array) =>
  (samples as Float32Array).reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);

export const cents = (frequency: number, reference: number) => 1200 * Math.log2(frequency / reference);
export const hertzOf = (note: number) => 440 * 2 ** ((note - 69) / 12);

/** The fundamental, from the first deep dip of the normalised difference function. */
export function pitchOf(mono: ArrayLike<number>, sampleRate: number, lowest = 80) {
  const longest = Math.ceil(sampleRate / lowest);
  const window = Math.min(mono.length - longest - 2, 2 * longest);
  const dips = [1];
  for (let lag = 1, total = 0; lag <= longest + 1; lag++) {
    let sum = 0;
    for (let i = 0; i < window; i++) sum += (mono[i] - mono[i + lag]) ** 2;
    total += sum;
    dips.push((sum * lag) / total);
  }
  const deep = Math.min(...dips) + 0.05;
  const lag = dips.findIndex((dip, at) => dip < deep && dip <= dips[at + 1]);
  const [before, at, after] = dips.slice(lag - 1);
  return sampleRate / (lag + (before - after) / (2 * (before - 2 * at + after)));
}

/** A MIDI file from tracks of `[deltaTicks, ...bytes]`. Each track gets its end. */
export function midiFile(tracks: number[][][], { format = 1, division = 480, extra = [] as number[] } = {}) {
  const quantity = (value: number, more = 0): number[] => [
    ...(value > 127 ? quantity(value >> 7, 0x80) : []),
    (value & 0x7f) | more,
  ];
  const chunk = (type: string, bytes: number[]) => [
    ...Buffer.from(type),
    ...[24, 16, 8, 0].map((shift) => (bytes.length >> shift) & 0xff),
    ...bytes,
  ];
  const coded = tracks.map((events) =>
    chunk('MTrk', [...events.flatMap(([delta, ...bytes]) => [...quantity(delta), ...bytes]), 0, 0xff, 0x2f, 0]),
  );
  const header = chunk('MThd', [0, format, 0, tracks.length, (division >> 8) & 0xff, division & 0xff]);
  return Uint8Array.from([...header, ...(extra.length > 0 ? chunk('XFIH', extra) : []), ...coded.flat()]);
}

export const tempo = (microseconds: number) => [0xff, 0x51, 3, ...[16, 8, 0].map((by) => (microseconds >> by) & 0xff)];
