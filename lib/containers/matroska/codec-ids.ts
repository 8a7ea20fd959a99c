import { LINEAR_PCM } from '../../codecs/pcm/formats.js';

/** ffmpeg's name for each codec ID. PCM and the wrappers of other formats need more than the ID. */
const CODEC_IDS: readonly [id: string, codec: string][] = [
  ['A_OPUS', 'opus'],
  ['A_VORBIS', 'vorbis'],
  ['A_FLAC', 'flac'],
  ['A_AAC', 'aac'],
  ['A_ALAC', 'alac'],
  ['A_MPEG/L3', 'mp3'],
  ['A_MPEG/L2', 'mp2'],
  ['A_MPEG/L1', 'mp1'],
  ['A_AC3', 'ac3'],
  ['A_EAC3', 'eac3'],
  ['A_DTS', 'dts'],
  ['A_TRUEHD', 'truehd'],
  ['A_MLP', 'mlp'],
  ['A_TTA1', 'tta'],
  ['A_WAVPACK4', 'wavpack'],
  ['A_REAL/COOK', 'cook'],
  ['V_VP8', 'vp8'],
  ['V_VP9', 'vp9'],
  ['V_AV1', 'av1'],
  ['V_MPEG4/ISO/AVC', 'h264'],
  ['V_MPEGH/ISO/HEVC', 'hevc'],
  ['V_MPEG4/ISO', 'mpeg4'],
  ['V_MPEG1', 'mpeg1video'],
  ['V_MPEG2', 'mpeg2video'],
  ['V_THEORA', 'theora'],
  ['V_MJPEG', 'mjpeg'],
  ['V_FFV1', 'ffv1'],
  ['V_PRORES', 'prores'],
  ['S_TEXT/UTF8', 'subrip'],
  ['S_TEXT/ASS', 'ass'],
  ['S_TEXT/SSA', 'ass'],
  ['S_TEXT/WEBVTT', 'webvtt'],
  ['D_WEBVTT', 'webvtt'],
  ['S_VOBSUB', 'dvd_subtitle'],
  ['S_HDMV/PGS', 'hdmv_pgs_subtitle'],
];

export const PCM_IDS = { little: 'A_PCM/INT/LIT', big: 'A_PCM/INT/BIG', float: 'A_PCM/FLOAT/IEEE' } as const;

/** An ID may go on after a slash to name a profile. */
export const codecOfId = (id: string): string | undefined =>
  CODEC_IDS.find(([known]) => id === known || id.startsWith(`${known}/`))?.[1];

export function idOfCodec(codec: string): string | undefined {
  const form = LINEAR_PCM[codec];
  if (form) return PCM_IDS[form.float ? 'float' : form.bigEndian ? 'big' : 'little'];
  return CODEC_IDS.find(([, known]) => known === codec)?.[0];
}
