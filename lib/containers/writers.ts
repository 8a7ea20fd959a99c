import { LINEAR_PCM } from '../codecs/pcm/formats.js';
import type { MuxerModule, MuxOptions } from './container.js';

/** An output format. */
export interface Writer {
  /** Values of `format`, and file extensions. */
  names: readonly string[];
  /** The first is the default. If that is linear PCM, the default is the form that holds the source's precision. */
  codecs: readonly string[];
  /** Whether it can mark leading frames as delay, so that a stream copy can start inside a packet. */
  trimsStart?: boolean;
  /** Whether the header depends on all that follows, so that output to a stream waits in a temporary file. */
  needsSeek?(options: MuxOptions): boolean;
  load(): Promise<MuxerModule>;
}

const G711_CODECS = ['pcm_alaw', 'pcm_mulaw'];
const RAW_CODECS = [...Object.keys(LINEAR_PCM), ...G711_CODECS];
const BIG_ENDIAN_CODECS = ['pcm_s16be', 'pcm_s8', 'pcm_s24be', 'pcm_s32be', 'pcm_f32be', 'pcm_f64be', ...G711_CODECS];
const WAV_CODECS = ['pcm_s16le', 'pcm_u8', 'pcm_s24le', 'pcm_s32le', 'pcm_f32le', 'pcm_f64le'];
const MATROSKA_PCM = ['s16le', 's24le', 's32le', 'f32le', 'f64le', 'u8', 's16be', 's24be', 's32be'].map(
  (form) => `pcm_${form}`,
);
const CAF_CODECS = RAW_CODECS.filter((codec) => !LINEAR_PCM[codec]?.unsigned);
const loadRaw = (): Promise<MuxerModule> => import('./raw.js');

export const WRITERS: readonly Writer[] = [
  {
    names: ['wav'],
    codecs: [...WAV_CODECS, ...G711_CODECS, 'adpcm_ima_wav', 'adpcm_ms'],
    load: () => import('./wav/muxer.js'),
  },
  { names: ['flac'], codecs: ['flac'], load: () => import('./flac/muxer.js') },
  {
    names: ['aiff', 'aif', 'aifc'],
    codecs: [...BIG_ENDIAN_CODECS, 'pcm_s16le'],
    needsSeek: () => true,
    load: () => import('./aiff/muxer.js'),
  },
  { names: ['au', 'snd'], codecs: BIG_ENDIAN_CODECS, load: () => import('./au.js') },
  {
    names: ['m4a', 'mp4', 'm4b', 'mov', '3gp'],
    codecs: ['aac', 'opus', 'flac', 'mp3', 'mp2', 'alac', 'amr_nb', 'amr_wb'],
    trimsStart: true,
    needsSeek: ({ fragmented }) => fragmented === false,
    load: () => import('./mp4/muxer.js'),
  },
  { names: ['opus'], codecs: ['opus'], trimsStart: true, load: () => import('./ogg/muxer.js') },
  { names: ['ogg', 'oga'], codecs: ['opus', 'vorbis', 'flac'], trimsStart: true, load: () => import('./ogg/muxer.js') },
  { names: ['webm', 'weba'], codecs: ['opus', 'vorbis'], trimsStart: true, load: () => import('./matroska/muxer.js') },
  {
    names: ['mka', 'mkv'],
    codecs: ['opus', 'vorbis', 'flac', 'aac', 'mp3', 'mp2', 'alac', ...MATROSKA_PCM],
    trimsStart: true,
    load: () => import('./matroska/muxer.js'),
  },
  { names: ['ts', 'mpegts'], codecs: ['aac', 'mp3', 'mp2'], load: () => import('./mpegts/muxer.js') },
  { names: ['caf'], codecs: CAF_CODECS, load: () => import('./caf/muxer.js') },
  {
    names: ['mp3'],
    codecs: ['mp3', 'mp2', 'mp1'],
    trimsStart: true,
    needsSeek: ({ xing }) => xing === true,
    load: () => import('./mp3/muxer.js'),
  },
  { names: ['mp2'], codecs: ['mp2'], load: () => import('./mp3/muxer.js') },
  { names: ['aac', 'adts', 'loas', 'latm'], codecs: ['aac'], load: () => import('./aac/muxer.js') },
  { names: ['lc3'], codecs: ['lc3'], needsSeek: () => true, load: () => import('./lc3/muxer.js') },
  { names: ['pcm', 'raw'], codecs: ['pcm_s16le', ...RAW_CODECS], load: loadRaw },
  ...RAW_CODECS.map((codec) => ({ names: [codec.slice('pcm_'.length)], codecs: [codec], load: loadRaw })),
];

export const findWriter = (format: string): Writer | undefined => WRITERS.find(({ names }) => names.includes(format));
