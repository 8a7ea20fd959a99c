import { mustBe } from '../../core/validate.js';

const CLOCK = /^(?:(\d+):)?([0-5]?\d):([0-5]?\d)$/;
const TIME = /^(-?)([\d:]+)(?:\.(\d*))?(s|ms|us)?$/;
const UNITS_PER_SECOND: Readonly<Record<string, number>> = { s: 1, ms: 1e3, us: 1e6 };

/** Seconds from `[-][HH:]MM:SS[.m…]` or `[-]S[.m…][s|ms|us]`, cut to whole microseconds. `name` is for the error. */
export function parseTime(text: string, name = 'a time'): number {
  const [, sign, whole = '', fraction = '', unit = 's'] = TIME.exec(text.trimStart()) ?? [];
  const clock = CLOCK.exec(whole);
  const count = clock ? 3600 * Number(clock[1] ?? 0) + 60 * Number(clock[2]) + Number(clock[3]) : Number(whole || NaN);
  const microseconds = Math.trunc((count * 1e6 + Number(fraction.padEnd(6, '0').slice(0, 6))) / UNITS_PER_SECOND[unit]);
  if (!(microseconds < 2 ** 63)) throw mustBe(name, 'a time such as 12.5, 200ms or 01:02:03.4', text);
  return (sign ? 0 - microseconds : microseconds) / 1e6;
}
