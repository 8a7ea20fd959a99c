import { unsupported } from '../core/errors.js';
import type { Rules } from '../core/validate.js';
import type { AacOptions } from './aac/options.js';
import type { Codec } from './codec.js';
import type { FlacOptions } from './flac/codec.js';
import type { Lc3Options } from './lc3/codec.js';
import type { Mp3Options } from './mp3/codec.js';
import type { OpusOptions } from './opus/codec.js';
import { LINEAR_PCM } from './pcm/formats.js';
import type { VorbisOptions } from './vorbis/codec.js';

/** Options for one encoder. Those of a codec that is not in use have no effect. */
export interface CodecOptions {
  opus?: OpusOptions;
  lc3?: Lc3Options;
  aac?: AacOptions;
  mp3?: Mp3Options;
  vorbis?: VorbisOptions;
  flac?: FlacOptions;
}

/** The codecs that have options, each under its own name. */
export const CODECS_WITH_OPTIONS: readonly (keyof CodecOptions)[] = ['opus', 'lc3', 'aac', 'mp3', 'vorbis', 'flac'];

const CODECS: readonly [names: readonly string[], load: () => Promise<{ codec: Codec }>][] = [
  [Object.keys(LINEAR_PCM), () => import('./pcm/codec.js')],
  [['opus'], () => import('./opus/codec.js')],
  [['aac'], () => import('./aac/codec.js')],
  [['mp3'], () => import('./mp3/codec.js')],
  [['mp1', 'mp2'], () => import('./mp3/layers.js')],
  [['lc3'], () => import('./lc3/codec.js')],
  [['vorbis'], () => import('./vorbis/codec.js')],
  [['flac'], () => import('./flac/codec.js')],
  [['pcm_mulaw', 'pcm_alaw'], () => import('./pcm/g711.js')],
  [['adpcm_ima_wav', 'adpcm_ms'], () => import('./adpcm/codec.js')],
  [['adpcm_ima_qt'], () => import('./adpcm/ima4.js')],
  [['amr_nb', 'amr_wb'], () => import('./amr/codec.js')],
  [['alac'], () => import('./alac/codec.js')],
];

export const CODEC_NAMES: readonly string[] = CODECS.flatMap(([names]) => names);

const loaded = new Map<string, Codec>();

/** The codec of that name, or undefined if we have none. */
export async function findCodec(name: string): Promise<Codec | undefined> {
  if (!loaded.has(name)) {
    const module = await CODECS.find(([names]) => names.includes(name))?.[1]();
    if (module) loaded.set(name, module.codec);
  }
  return loaded.get(name);
}

export async function loadCodec<Role extends 'decoder' | 'encoder'>(
  name: string,
  role: Role,
): Promise<Codec & Required<Pick<Codec, Role>>> {
  const codec = await findCodec(name);
  if (codec?.[role]) return codec as Codec & Required<Pick<Codec, Role>>;
  const advice = role === 'decoder' ? 'Convert the file with another tool first.' : 'Choose another codec.';
  throw unsupported(`${name}: ossicle has no ${role} for this codec. ${advice}`);
}

export const codecRules = async (name: string): Promise<Rules> => (await findCodec(name))?.options ?? {};
