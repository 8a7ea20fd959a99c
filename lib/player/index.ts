export type { PlayerOptions, VolumeCurve } from './options.js';
export { AudioPlayer, type PlayerEvents } from './player.js';
export type { PlayerSource, StreamInfo } from './playlist.js';
export type { StreamFormat } from './track.js';
