// ffmpeg's names for containers, and what each does by default.
import { LINEAR_PCM } from '../codecs/pcm/formats.js';

/** The names of headerless formats. The codec is `pcm_` and the name. */
export const RAW_FORMATS: readonly string[] = [
  ...Object.keys(LINEAR_PCM).map((codec) => codec.slice(4)),
  'alaw',
  'mulaw',
];

export const RAW_EXTENSIONS: Readonly<Record<string, string>> = {
  alaw: 'al',
  mulaw: 'ul',
  s16le: 'sw',
  u16le: 'uw',
  s8: 'sb',
  u8: 'ub',
};

export const extensionOf = (url: string): string => /\.(\w+)$/.exec(url)?.[1].toLowerCase() ?? '';

export interface InputFormat {
  /** As ffmpeg prints it. `-f` takes any name in the list. */
  name: string;
  description: string;
  /** Our demuxers' names for it, where they differ. */
  ours?: string[];
}

export const INPUT_FORMATS: readonly InputFormat[] = [
  { name: 'aac', description: 'raw ADTS AAC (Advanced Audio Coding)', ours: ['adts', 'adif'] },
  { name: 'aiff', description: 'Audio IFF', ours: ['aifc'] },
  { name: 'amr', description: '3GPP AMR' },
  { name: 'au', description: 'Sun AU' },
  { name: 'caf', description: 'Apple CAF (Core Audio Format)' },
  { name: 'concat', description: 'Virtual concatenation script' },
  { name: 'ffmetadata', description: 'FFmpeg metadata in text' },
  { name: 'flac', description: 'raw FLAC' },
  { name: 'image2', description: 'image2 sequence' },
  { name: 'image2pipe', description: 'piped image2 sequence' },
  { name: 'lavfi', description: 'Libavfilter virtual input device' },
  { name: 'lc3', description: 'LC3 (Low Complexity Communication Codec)' },
  { name: 'loas', description: 'LOAS AudioSyncStream', ours: ['latm'] },
  { name: 'mat', description: 'MATLAB level 5' },
  { name: 'matroska,webm', description: 'Matroska / WebM' },
  { name: 'mov,mp4,m4a,3gp,3g2,mj2', description: 'QuickTime / MOV' },
  { name: 'mp3', description: 'MP2/3 (MPEG audio layer 2/3)', ours: ['mp2', 'mp1'] },
  { name: 'mpegts', description: 'MPEG-TS (MPEG-2 Transport Stream)', ours: ['ts'] },
  { name: 'ogg', description: 'Ogg' },
  { name: 'w64', description: 'Sony Wave64' },
  { name: 'wav', description: 'WAV / WAVE (Waveform Audio)', ours: ['rf64'] },
  ...RAW_FORMATS.map((name) => ({ name, description: describePcm(name) })),
];

export const findInputFormat = (name: string): InputFormat | undefined =>
  INPUT_FORMATS.find(
    (format) => format.name === name || [...format.name.split(','), ...(format.ours ?? [])].includes(name),
  );

/** `form` is a raw format's name, such as `s16le`. */
export function describePcm(form: string): string {
  const [, kind, bits, order] = /^([suf])(\d+)(le|be)?$/.exec(form) ?? [];
  if (!kind) return form === 'alaw' ? 'PCM A-law' : 'PCM mu-law';
  const size = kind === 'f' ? `${bits}-bit floating point` : `${kind === 's' ? 'signed' : 'unsigned'} ${bits}-bit`;
  return `PCM ${size}${order ? ` ${order === 'le' ? 'little' : 'big'}-endian` : ''}`;
}

export interface OutputFormat {
  name: string;
  description: string;
  /** Separated by spaces. */
  extensions?: string;
  /** The default encoder. Absent if the format holds no audio. */
  encoder?: string;
  /** The name of our writer, for a format that is one file of audio. */
  writer?: string;
  /** Whether ffmpeg puts an input's video in it unless told not to. */
  takesVideo?: boolean;
  takesCover?: boolean;
  /** Whether a stream's own tags are stored. */
  takesStreamTags?: boolean;
}

const MP4 = { encoder: 'aac', takesVideo: true, takesCover: true };
const OGG = { takesStreamTags: true };
const MATROSKA = { takesVideo: true, takesStreamTags: true };
const SEGMENTS = { description: 'segment', encoder: 'pcm_s16le' };

export const OUTPUT_FORMATS: readonly OutputFormat[] = [
  { name: '3gp', description: '3GP (3GPP file format)', extensions: '3gp', writer: '3gp', ...MP4, encoder: 'amr_nb' },
  {
    name: 'adts',
    description: 'ADTS AAC (Advanced Audio Coding)',
    extensions: 'aac adts',
    encoder: 'aac',
    writer: 'aac',
  },
  { name: 'aiff', description: 'Audio IFF', extensions: 'aif aiff afc aifc', encoder: 'pcm_s16be', writer: 'aiff' },
  { name: 'au', description: 'Sun AU', extensions: 'au', encoder: 'pcm_s16be', writer: 'au' },
  { name: 'caf', description: 'Apple CAF (Core Audio Format)', extensions: 'caf', encoder: 'pcm_s16be', writer: 'caf' },
  { name: 'ffmetadata', description: 'FFmpeg metadata in text', extensions: 'ffmeta' },
  { name: 'flac', description: 'raw FLAC', extensions: 'flac', encoder: 'flac', writer: 'flac', takesCover: true },
  { name: 'hls', description: 'Apple HTTP Live Streaming', extensions: 'm3u8', encoder: 'aac', takesVideo: true },
  {
    name: 'image2',
    description: 'image2 sequence',
    extensions: 'jpg jpeg png gif bmp webp',
    takesVideo: true,
    takesCover: true,
  },
  { name: 'image2pipe', description: 'piped image2 sequence', takesVideo: true, takesCover: true },
  { name: 'ipod', description: 'iPod H.264 MP4 (MPEG-4 Part 14)', extensions: 'm4a m4b m4v', writer: 'm4a', ...MP4 },
  { name: 'latm', description: 'LOAS/LATM', extensions: 'latm loas', encoder: 'aac', writer: 'loas' },
  {
    name: 'lc3',
    description: 'LC3 (Low Complexity Communication Codec)',
    extensions: 'lc3',
    encoder: 'liblc3',
    writer: 'lc3',
  },
  {
    name: 'matroska',
    description: 'Matroska',
    extensions: 'mka mkv',
    encoder: 'libvorbis',
    writer: 'mka',
    ...MATROSKA,
    takesCover: true,
  },
  { name: 'mjpeg', description: 'raw MJPEG video', extensions: 'mjpg mjpeg', takesVideo: true, takesCover: true },
  { name: 'mov', description: 'QuickTime / MOV', extensions: 'mov', writer: 'mov', ...MP4 },
  { name: 'mp2', description: 'MP2 (MPEG audio layer 2)', extensions: 'mp2', encoder: 'mp2', writer: 'mp2' },
  {
    name: 'mp3',
    description: 'MP3 (MPEG audio layer 3)',
    extensions: 'mp3',
    encoder: 'libmp3lame',
    writer: 'mp3',
    takesCover: true,
  },
  { name: 'mp4', description: 'MP4 (MPEG-4 Part 14)', extensions: 'mp4', writer: 'mp4', ...MP4 },
  {
    name: 'mpegts',
    description: 'MPEG-TS (MPEG-2 Transport Stream)',
    extensions: 'ts m2t',
    encoder: 'mp2',
    writer: 'ts',
    takesVideo: true,
  },
  { name: 'null', description: 'raw null video', encoder: 'pcm_s16le' },
  { name: 'oga', description: 'Ogg Audio', extensions: 'oga', encoder: 'flac', writer: 'ogg', ...OGG },
  {
    name: 'ogg',
    description: 'Ogg',
    extensions: 'ogg',
    encoder: 'libvorbis',
    writer: 'ogg',
    ...OGG,
    takesVideo: true,
    takesCover: true,
  },
  { name: 'opus', description: 'Ogg Opus', extensions: 'opus', encoder: 'libopus', writer: 'ogg', ...OGG },
  { name: 'segment', ...SEGMENTS },
  { name: 'ssegment', ...SEGMENTS },
  { name: 'stream_segment', ...SEGMENTS },

  { name: 'wav', description: 'WAV / WAVE (Waveform Audio)', extensions: 'wav', encoder: 'pcm_s16le', writer: 'wav' },
  { name: 'webm', description: 'WebM', extensions: 'webm', encoder: 'libopus', writer: 'webm', ...MATROSKA },
  ...RAW_FORMATS.map((name) => ({
    name,
    description: describePcm(name),
    extensions: RAW_EXTENSIONS[name],
    encoder: `pcm_${name}`,
    writer: 'raw',
  })),
];

/** The format of that name, or without one the format of the URL's extension. */
export const findOutputFormat = (name: string | undefined, url: string): OutputFormat | undefined =>
  OUTPUT_FORMATS.find((format) =>
    name === undefined ? format.extensions?.split(' ').includes(extensionOf(url)) : format.name === name,
  );
