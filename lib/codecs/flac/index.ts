export type { WidePcm } from '../packet/arguments.js';
export * from '../packet/index.js';
export { FlacDecoder, type FlacDecoderOptions, FlacEncoder, type FlacEncoderOptions } from './classes.js';
