// How ffmpeg describes a codec and an audio stream.
import { LINEAR_PCM, sampleBytesOf } from '../../codecs/pcm/formats.js';
import type { Track } from '../../core/packets.js';
import { type SampleFormat, sampleFormatOf } from '../../filters/syntax/sample-formats.js';
import { describePcm } from '../formats.js';

const LONG_NAMES: Record<string, string> = {
  aac: 'AAC (Advanced Audio Coding)',
  ac3: 'ATSC A/52A (AC-3)',
  adpcm_ima_qt: 'ADPCM IMA QuickTime',
  adpcm_ima_wav: 'ADPCM IMA WAV',
  adpcm_ms: 'ADPCM Microsoft',
  alac: 'ALAC (Apple Lossless Audio Codec)',
  amr_nb: 'AMR-NB (Adaptive Multi-Rate NarrowBand)',
  amr_wb: 'AMR-WB (Adaptive Multi-Rate WideBand)',
  flac: 'FLAC (Free Lossless Audio Codec)',
  h264: 'H.264 / AVC / MPEG-4 AVC / MPEG-4 part 10',
  hevc: 'H.265 / HEVC (High Efficiency Video Coding)',
  lc3: 'LC3 (Low Complexity Communication Codec)',
  mjpeg: 'Motion JPEG',
  mp1: 'MP1 (MPEG audio layer 1)',
  mp2: 'MP2 (MPEG audio layer 2)',
  mp3: 'MP3 (MPEG audio layer 3)',
  mpeg4: 'MPEG-4 part 2',
  opus: 'Opus (Opus Interactive Audio Codec)',
  pcm_alaw: 'PCM A-law / G.711 A-law',
  pcm_mulaw: 'PCM mu-law / G.711 mu-law',
  png: 'PNG (Portable Network Graphics) image',
  vorbis: 'Vorbis',
  vp8: 'On2 VP8',
  vp9: 'Google VP9',
};

export const longName = (codec: string): string | undefined =>
  Object.hasOwn(LONG_NAMES, codec) ? LONG_NAMES[codec] : LINEAR_PCM[codec] && describePcm(codec.slice('pcm_'.length));

const AAC_PROFILES: Record<string, string> = { he: 'HE-AAC', 'he-v2': 'HE-AACv2', xhe: 'xHE-AAC', main: 'Main' };

export const profileName = ({ codec, profile }: Track): string | undefined =>
  codec === 'aac' && profile ? (AAC_PROFILES[profile] ?? profile.toUpperCase()) : undefined;

/** What ffmpeg's decoder for the track gives. */
export function sampleFormatName({ codec, bitsPerSample = 16 }: Track): SampleFormat {
  if (sampleBytesOf(codec)) return LINEAR_PCM[codec] ? sampleFormatOf(LINEAR_PCM[codec]) : 's16';
  if (codec === 'flac') return bitsPerSample > 16 ? 's32' : 's16';
  if (codec === 'alac') return bitsPerSample > 16 ? 's32p' : 's16p';
  return codec === 'adpcm_ms' ? 's16' : codec.startsWith('adpcm') ? 's16p' : 'fltp';
}
