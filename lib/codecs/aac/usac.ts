// The UsacConfig of xHE-AAC (ISO/IEC 23003-3 §5.2).
import type { BitReader } from '../../core/bits.js';
import { malformed } from '../../core/errors.js';
import { type ChannelSet, configuredChannels } from './channels.js';

const RATES = [
  96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350, 0, 0, 57_600,
  51_200, 40_000, 38_400, 34_150, 28_800, 25_600, 20_000, 19_200, 17_075, 14_400, 12_800, 9600,
];
/** By coreSbrFrameLengthIndex. From 2 on, SBR is in use. */
const PACKET_FRAMES = [768, 1024, 2048, 2048, 4096];
const [SINGLE, PAIR, EXTENSION] = [0, 1, 3];

function readEscaped(bits: BitReader, ...widths: number[]): number {
  let total = 0;
  for (const width of widths) {
    const part = bits.read(width);
    total += part;
    if (part < 2 ** width - 1) break;
  }
  return total;
}

/** The two optional parts that end an SBR header, after their flags. */
export function skipSbrHeaderExtras(bits: BitReader): void {
  const [first, second] = [bits.flag(), bits.flag()];
  bits.skip((first ? 5 : 0) + (second ? 6 : 0));
}

function skipMps212Config(bits: BitReader, stereoConfig: number): void {
  bits.skip(6);
  const temporalShape = bits.read(2);
  bits.skip(4);
  if (bits.flag()) bits.skip(5);
  bits.skip((stereoConfig > 1 ? 6 : 0) + (temporalShape === 2 ? 1 : 0));
}

function skipElementConfig(bits: BitReader, hasSbr: boolean): void {
  const type = bits.read(2);
  if (type === EXTENSION) {
    readEscaped(bits, 4, 8, 16);
    const configBytes = readEscaped(bits, 4, 8, 16);
    if (bits.flag()) readEscaped(bits, 8, 16);
    bits.skip(1 + 8 * configBytes);
  } else if (type === SINGLE || type === PAIR) {
    bits.skip(2);
    if (!hasSbr) return;
    bits.skip(11);
    skipSbrHeaderExtras(bits);
    const stereoConfig = type === PAIR ? bits.read(2) : 0;
    if (stereoConfig > 0) skipMps212Config(bits, stereoConfig);
  }
}

export function readUsacConfig(bits: BitReader): ChannelSet & { sampleRate: number; packetFrames: number } {
  const rateIndex = bits.read(5);
  const sampleRate = rateIndex === 31 ? bits.read(24) : RATES[rateIndex];
  const lengthIndex = bits.read(3);
  const packetFrames = PACKET_FRAMES[lengthIndex];
  if (!sampleRate || !packetFrames) throw malformed('aac: the UsacConfig has a reserved rate or packet length.');
  const configuration = bits.read(5);
  const channels = configuration === 0 ? readEscaped(bits, 5, 8, 16) : configuration === 8 ? 2 : 0;
  if (configuration === 0) bits.skip(5 * channels);
  for (let left = readEscaped(bits, 4, 8, 16); left >= 0; left--) skipElementConfig(bits, lengthIndex >= 2);
  for (let left = bits.flag() ? readEscaped(bits, 2, 4, 8) : -1; left >= 0; left--) {
    readEscaped(bits, 4, 8, 16);
    bits.skip(8 * readEscaped(bits, 4, 8, 16));
  }
  return { ...(configuredChannels(configuration) ?? { channels, layout: 0 }), sampleRate, packetFrames };
}
