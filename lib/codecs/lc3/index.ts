export type { WidePcm } from '../packet/arguments.js';
export * from '../packet/index.js';
export { Lc3Decoder, type Lc3DecoderOptions, Lc3Encoder, type Lc3EncoderOptions } from './classes.js';
export type { Lc3Preset } from './presets.js';
export type { Lc3Format } from './setup.js';
