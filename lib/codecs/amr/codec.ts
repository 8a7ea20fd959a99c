import type { Codec } from '../codec.js';

/** AMR-NB and AMR-WB. */
export const codec: Codec = {
  // Each pitch period is built from the one before, so an error takes a pause in the speech to die away.
  preRollFrames: (track) => 2 * track.sampleRate,

  decoder: (track) => ({ stage: { name: `${track.codec}-decoder`, params: {} } }),
};
