export * from '../packet/index.js';
export {
  OpusCustomDecoder,
  type OpusCustomDecoderOptions,
  OpusCustomEncoder,
  type OpusCustomEncoderOptions,
  type OpusCustomMode,
} from './custom.js';
export { OpusDecoder, type OpusDecoderOptions } from './decoder.js';
export { OpusDred, type OpusDredParseOptions } from './dred.js';
export { OpusEncoder, type OpusEncoderOptions } from './encoder.js';
export type { OpusLayoutOptions } from './layout-options.js';
export {
  inspectOpusPacket,
  type OpusPacketInfo,
  OpusRepacketizer,
  OpusSoftClipper,
  opusVersion,
  padOpusPacket,
  unpadOpusPacket,
} from './packet-tools.js';
export type { OpusApplication, OpusBandwidth, OpusPacketDuration } from './requests.js';
export type { OpusMappingFamily } from './streams.js';
