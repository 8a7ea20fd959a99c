import { unsupported } from '../../core/errors.js';
import { OPUS_RATE, writeOpusHead } from './head.js';

/** The OpusHead for a container that states only a channel count. */
export function plainOpusHead(channels: number): Buffer {
  if (channels > 2) throw unsupported(`opus: the container does not say how its ${channels} channels are coded.`);
  return writeOpusHead({
    channels,
    inputSampleRate: OPUS_RATE,
    preSkipFrames: 0,
    gainQ8: 0,
    mappingFamily: 0,
    streams: 1,
    coupledStreams: channels - 1,
    mapping: new Uint8Array(),
  });
}
