// Writes the AudioSpecificConfig of AAC-LC and HE-AAC, and program config elements.
import { BitReader, BitWriter } from '../../core/bits.js';
import { OBJECT_TYPE, PS_SYNC, readAudioSpecificConfig, SBR_SYNC } from './config.js';

/** The elements of the front, the sides and the back. Bit 4 marks a pair; the rest is the element's instance tag. */
export interface Program {
  groups: readonly (readonly number[])[];
  hasLowFrequency: boolean;
}

const PAIR = 0x10;

/** The channel configurations that ADTS has no number for. */
export const CONFIGURATION_PROGRAMS: Readonly<Record<number, Program>> = {
  11: { groups: [[0, PAIR], [PAIR + 1], [1]], hasLowFrequency: true },
  12: { groups: [[0, PAIR], [PAIR + 1], [PAIR + 2]], hasLowFrequency: true },
};

/** Quadraphonic sound in the elements of configuration 4: its two single channels are the back speakers. */
export const QUAD_PROGRAM: Program = { groups: [[PAIR], [], [0, 1]], hasLowFrequency: false };

/** Appends a program_config_element, aligned from the writer's start. */
export function writeProgramConfig(out: BitWriter, objectType: number, rateIndex: number, program: Program): BitWriter {
  const lowFrequency = Number(program.hasLowFrequency);
  out.write(4, 0).write(2, objectType - 1);
  out.write(4, rateIndex);
  for (const group of program.groups) out.write(4, group.length);
  // No data or coupling elements, and no mixdowns.
  out.write(2, lowFrequency).write(10, 0);
  for (const element of program.groups.flat()) out.write(5, element);
  out.write(4 * lowFrequency, 0);
  return out.write(-out.position & 7, 0).write(8, 0);
}

/** A config without extensions, as an ADTS header implies it. With configuration 0, a program config must follow. */
export const writePlainConfig = (objectType: number, rateIndex: number, channelConfiguration: number): BitWriter =>
  new BitWriter().write(5, objectType).write(4, rateIndex).write(4, channelConfiguration).write(3, 0);

/** The bits of a config up to the end of the core coder's part. */
export function coreConfigBits(config: Uint8Array): number {
  const bits = new BitReader(config, 'aac: the AudioSpecificConfig');
  readAudioSpecificConfig(bits);
  return bits.position;
}

export function copyBits(from: BitReader, to: BitWriter, count: number): BitWriter {
  for (let left = count; left > 0; left -= 8) to.write(Math.min(left, 8), from.read(Math.min(left, 8)));
  return to;
}

/** An AAC-LC config that also announces SBR at the rate of `rateIndex`, in the form that older decoders pass over. */
export function announceSbr(config: Uint8Array, rateIndex: number, ps?: boolean): Buffer {
  const out = copyBits(new BitReader(config, 'aac: the AudioSpecificConfig'), new BitWriter(), coreConfigBits(config));
  out.write(11, SBR_SYNC).write(5, OBJECT_TYPE.sbr).write(1, 1).write(4, rateIndex);
  if (ps !== undefined) out.write(11, PS_SYNC).write(1, Number(ps));
  return out.toBytes();
}
