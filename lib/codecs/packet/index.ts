// What every codec's entry point exports.
export { OssicleError, type OssicleErrorCode } from '../../core/errors.js';
export type { Pcm } from './arguments.js';
export type { DecodedPcm, EncodedPacket } from './classes.js';
