import type { StageParams } from '../../core/stage.js';
import type { Codec } from '../codec.js';

const paramsFor = (name: string): StageParams => ({ aLaw: name === 'pcm_alaw' });

export const codec: Codec = {
  decoder: (track) => ({ stage: { name: 'g711-decoder', params: paramsFor(track.codec) } }),

  encoder: ({ format }, { codec: name }) => ({
    format,
    stage: { name: 'g711-encoder', params: paramsFor(name) },
    track: () => ({ codec: name, ...format, bitrate: 8 * format.channels * format.sampleRate }),
  }),
};
