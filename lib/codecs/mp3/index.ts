export * from '../packet/index.js';
export { Mp3Decoder, type Mp3DecoderOptions, Mp3Encoder, type Mp3EncoderOptions } from './classes.js';
export { type Mp3Frame, Mp3FrameParser, type Mp3Header } from './frame-parser.js';
