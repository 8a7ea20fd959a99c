export * from '../packet/index.js';
export { VorbisDecoder, type VorbisDecoderOptions, VorbisEncoder, type VorbisEncoderOptions } from './classes.js';
