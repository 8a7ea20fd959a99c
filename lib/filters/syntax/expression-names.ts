// The suffixes, constants and functions of ffmpeg's expressions.

/** Powers of ten. */
// biome-ignore format: a table
export const SI_EXPONENTS: Readonly<Record<string, number>> = {
  y: -24, z: -21, a: -18, f: -15, p: -12, n: -9, u: -6, m: -3, c: -2, d: -1,
  h: 2, k: 3, K: 3, M: 6, G: 9, T: 12, P: 15, E: 18, Z: 21, Y: 24,
};

export const CONSTANTS: Readonly<Record<string, number>> = {
  PI: Math.PI,
  E: Math.E,
  PHI: (1 + Math.sqrt(5)) / 2,
  inf: Infinity,
  INF: Infinity,
  nan: NaN,
  NAN: NaN,
};

const onIntegers =
  (apply: (a: bigint, b: bigint) => bigint) =>
  (a: number, b: number): number =>
    Number.isFinite(a) && Number.isFinite(b) ? Number(apply(BigInt(Math.trunc(a)), BigInt(Math.trunc(b)))) : NaN;

const gcd = (a: bigint, b: bigint): bigint => (b === 0n ? a : gcd(b, a % b));

const { abs, acos, asin, atan, atan2, ceil, cos, cosh, exp, floor, hypot, log, max, min } = Math;
const { pow, sign, sin, sinh, sqrt, tan, tanh, trunc } = Math;

/** Each takes as many arguments as it declares. */
export const FUNCTIONS: Readonly<Record<string, (...values: number[]) => number>> = {
  ...{ abs, acos, asin, atan, atan2, ceil, cos, cosh, exp, floor, hypot, log, max, min },
  ...{ pow, sgn: sign, sin, sinh, sqrt, tan, tanh, trunc },
  between: (x, lowest, highest) => Number(x >= lowest && x <= highest),
  bitand: onIntegers((a, b) => a & b),
  bitor: onIntegers((a, b) => a | b),
  clip: (x, lowest, highest) => (lowest > highest ? NaN : min(highest, max(lowest, x))),
  eq: (a, b) => Number(a === b),
  gauss: (x) => exp((-x * x) / 2) / sqrt(2 * Math.PI),
  gcd: onIntegers(gcd),
  gt: (a, b) => Number(a > b),
  gte: (a, b) => Number(a >= b),
  isinf: (x) => Number(abs(x) === Infinity),
  isnan: (x) => Number(Number.isNaN(x)),
  lerp: (from, to, part) => from + (to - from) * part,
  lt: (a, b) => Number(a < b),
  lte: (a, b) => Number(a <= b),
  mod: (a, b) => a - floor(a / b) * b,
  not: (x) => Number(x === 0),
  round: (x) => sign(x) * Math.round(abs(x)),
  squish: (x) => 1 / (1 + exp(4 * x)),
};
