export * from '../packet/index.js';
export { AacDecoder, type AacDecoderOptions } from './decoder.js';
export { AacEncoder } from './encoder.js';
export type { AacDrcProfile, AacEncoderOptions, AacMetadata } from './encoder-setup.js';
export type { AacProfile } from './options.js';
export type { AacStreamInfo } from './stream-info.js';
export type { AacTransport } from './transports.js';
