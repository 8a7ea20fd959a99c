import { integer, number, oneOf } from '../../core/validate.js';
import { flag, named, numeric, type Property, setting, type ValueType } from '../packet/properties.js';

/** What the native decoder reads for a parameter that has never been set. */
const UNSET = -(2 ** 31);
export const CLEAR_BUFFER = 0x603;
export const QUARTER_DECIBEL = -0.25;

/** One of FDK's AACDEC_PARAM, which it cannot read back, with the value that it has until it is set. */
function parameter(id: number, type: ValueType, initial: unknown): Property {
  const fromNative = (value: number): unknown => (value === UNSET ? initial : type.fromNative(value));
  return setting(id, { ...type, fromNative });
}

const counted = (first: number, ...names: unknown[]): ValueType =>
  named(new Map(names.map((name, index) => [name, first + index])));

const outputChannels = named({ any: -1 }, numeric(oneOf([1, 2, 6, 8])));
const share = numeric(number(0, 1), 1 / 127);

export const DECODER_PROPERTIES = {
  concealMethod: parameter(0x100, counted(0, 'mute', 'noise', 'interpolate'), undefined),
  limiter: parameter(0x004, counted(-1, 'auto', false, true), undefined),
  limiterAttack: parameter(0x005, numeric(integer(1, 15)), 15),
  limiterRelease: parameter(0x006, numeric(integer(1, 10_000)), 50),
  minChannels: parameter(0x011, outputChannels, 'any'),
  maxChannels: parameter(0x012, outputChannels, undefined),
  dualMono: parameter(0x002, counted(0, 'off', 'first', 'second', 'mix'), 'off'),
  channelOrder: parameter(0x003, counted(0, 'mpeg', 'wave'), 'wave'),
  metadataProfile: parameter(0x020, counted(0, 'standard', 'legacy', 'legacy-first', 'arib'), 'standard'),
  metadataExpiry: parameter(0x021, numeric(integer(0, 20_000)), 0),
  targetLoudness: parameter(0x202, named({ off: -1 }, numeric(number(-31.75, -10), QUARTER_DECIBEL)), undefined),
  drcBoost: parameter(0x200, share, undefined),
  drcAttenuation: parameter(0x201, share, undefined),
  heavyCompression: parameter(0x203, flag, false),
  drcDefaultPresentationMode: parameter(0x204, counted(-1, 'off', 'prevent-clipping', 1, 2), 'off'),
  drcEncoderTargetLevel: parameter(0x205, numeric(number(-31.75, 0), QUARTER_DECIBEL), -31.75),
  drcEffect: parameter(
    0x206,
    counted(-1, 'off', 'none', 'late-night', 'noisy', 'limited-range', 'low-level', 'dialog', 'general'),
    undefined,
  ),
  albumMode: parameter(0x207, flag, false),
  lowPowerSbr: parameter(0x300, counted(-1, 'auto', false, true), undefined),
};

/** Unlike FDK's own defaults, these add no delay and change no level, as in the pipeline. */
export const NEUTRAL_SETTINGS = {
  concealMethod: 'noise',
  limiter: false,
  maxChannels: 'any',
  targetLoudness: 'off',
  drcEffect: 'off',
  lowPowerSbr: false,
};
