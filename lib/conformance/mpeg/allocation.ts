import { Fault } from '../audit.js';
import type { BitReader } from '../bytes.js';
import type { MpegHeader } from './header.js';

/** The bits that three samples take in Layer II, for each allocation code from 1. Levels 3, 5 and 9 are grouped. */
const HIGH_RATE_LOWEST = [5, 9, 12, 15, 18, 21, 24, 27, 30, 33, 36, 39, 42, 45, 48];
const HIGH_RATE_LOW = [5, 7, 9, 10, 12, 15, 18, 21, 24, 27, 30, 33, 36, 39, 48];
const HIGH_RATE_MIDDLE = [5, 7, 9, 10, 12, 15, 48];
const HIGH_RATE_TOP = [5, 7, 48];
const LOW_RATE_LOW = [5, 7, 10, 12, 15, 18, 21, 24, 27, 30, 33, 36, 39, 42, 45];
const LOW_RATE_TOP = [5, 7, 10, 12, 15, 18, 21];
const MPEG2_LOW = [5, 7, 9, 10, 12, 15, 18, 21, 24, 27, 30, 33, 36, 39, 42];
const MPEG2_TOP = [5, 7, 10];

type Subbands = readonly (readonly number[])[];
const runs = (...parts: [number, number[]][]): Subbands => parts.flatMap(([count, codes]) => Array(count).fill(codes));

const HIGH_RATE_30 = runs([3, HIGH_RATE_LOWEST], [8, HIGH_RATE_LOW], [12, HIGH_RATE_MIDDLE], [7, HIGH_RATE_TOP]);
const HIGH_RATE_27 = HIGH_RATE_30.slice(0, 27);
const LOW_RATE_12 = runs([2, LOW_RATE_LOW], [10, LOW_RATE_TOP]);
const LOW_RATE_8 = LOW_RATE_12.slice(0, 8);
const MPEG2_30 = runs([4, MPEG2_LOW], [7, LOW_RATE_TOP], [19, MPEG2_TOP]);
/** How many scale factors follow, for each value of `scfsi`. */
const SCALE_FACTORS = [3, 2, 1, 2];

function layer2Subbands({ isMpeg1, kbps, channels, sampleRate }: MpegHeader): Subbands {
  if (!isMpeg1) return MPEG2_30;
  const channelKbps = kbps === 0 ? Infinity : kbps / channels;
  if (channelKbps <= 48) return sampleRate === 32000 ? LOW_RATE_12 : LOW_RATE_8;
  return channelKbps <= 80 || sampleRate === 48000 ? HIGH_RATE_27 : HIGH_RATE_30;
}

/** Reads the fields of Layer I or II that the CRC protects, and checks that the audio they announce fits the frame. */
export function readAllocation(bits: BitReader, header: MpegHeader): Fault | undefined {
  const subbands = header.layer === 2 ? layer2Subbands(header) : undefined;
  let scaledBands = 0;
  let audioBits = 0;
  let isForbidden = false;
  for (let subband = 0; subband < (subbands?.length ?? 32); subband++) {
    const codes = subbands?.[subband];
    const isShared = subband >= header.jointBound;
    for (let channel = 0; channel < (isShared ? 1 : header.channels); channel++) {
      const code = bits.read(codes ? 32 - Math.clz32(codes.length) : 4);
      if (code === 0) continue;
      isForbidden ||= !codes && code === 15;
      scaledBands += isShared ? 2 : 1;
      audioBits += 12 * (codes ? codes[code - 1] : code + 1);
    }
  }
  for (let band = 0; band < scaledBands; band++) audioBits += 6 * (subbands ? SCALE_FACTORS[bits.read(2)] : 1);
  if (isForbidden) return new Fault('mpeg.allocation', 'allocation code 15 is forbidden');
  if (audioBits <= bits.left) return undefined;
  return new Fault('mpeg.allocation', `the allocation needs ${audioBits - bits.left} bits more than the frame has`);
}
