// Numbers as C's printf writes them.

/** `%{width}.{digits}f` */
export function fixed(value: number, digits: number, width = 0): string {
  const text = Number.isFinite(value) ? value.toFixed(digits) : String(value).replace('Infinity', 'inf').toLowerCase();
  return text.padStart(width);
}

/** `%+{width}.{digits}f` */
export const signed = (value: number, digits: number, width = 0): string =>
  fixed(value, digits)
    .replace(/^(?!-)/, '+')
    .padStart(width);

/** `%.6g`, in which ffmpeg logs a time. */
export function timeText(seconds: number): string {
  const [digits, exponent] = seconds.toExponential(5).split('e').map(Number);
  if (exponent >= -4 && exponent < 6) return String(Number(seconds.toPrecision(6)));
  return `${digits}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

export const decibels = (amplitude: number): number => 20 * Math.log10(amplitude);
