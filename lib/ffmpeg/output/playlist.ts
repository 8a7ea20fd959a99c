// HLS playlists (RFC 8216).
import type { Track } from '../../core/packets.js';
import type { Options } from '../arguments/options.js';
import { playlistUri } from './names.js';

/** A file, or a part of one. */
export interface Resource {
  name: string;
  range?: { bytes: number; offset: number };
}

export interface Segment extends Resource {
  seconds: number;
  date: Date;
}

export interface Playlist {
  /** The number of the first segment. */
  sequence: number;
  segments: Segment[];
  /** The init segment of fMP4. */
  map?: Resource;
  /** Whether the first segment is the stream's first. */
  isFromStart: boolean;
  isFinal: boolean;
}

export const playlistType = (options: Options): string | undefined =>
  options.choice('hls_playlist_type', { event: 'EVENT', vod: 'VOD', 0: undefined, 1: 'EVENT', 2: 'VOD' });

const rangeText = ({ range }: Resource): string | undefined => range && `${range.bytes}@${range.offset}`;

export function versionOf({ map }: Pick<Playlist, 'map'>, options: Options): number {
  const flags = options.flags('hls_flags');
  return map ? 7 : flags.has('independent_segments') ? 6 : flags.has('single_file') ? 4 : 3;
}

export function mediaPlaylist(playlist: Playlist, options: Options): string {
  const { sequence, segments, map, isFromStart, isFinal } = playlist;
  const flags = options.flags('hls_flags');
  const [type, caches, base = ''] = [
    playlistType(options),
    options.boolean('hls_allow_cache'),
    options.text('hls_base_url'),
  ];
  const lines = [
    '#EXTM3U',
    `#EXT-X-VERSION:${versionOf(playlist, options)}`,
    caches !== undefined && `#EXT-X-ALLOW-CACHE:${caches ? 'YES' : 'NO'}`,
    `#EXT-X-TARGETDURATION:${segments.reduce((most, { seconds }) => Math.max(most, Math.round(seconds)), 1)}`,
    `#EXT-X-MEDIA-SEQUENCE:${sequence}`,
    type && `#EXT-X-PLAYLIST-TYPE:${type}`,
    flags.has('discont_start') && isFromStart && '#EXT-X-DISCONTINUITY',
    map && `#EXT-X-MAP:URI="${playlistUri(map.name)}"${map.range ? `,BYTERANGE="${rangeText(map)}"` : ''}`,
    ...segments.flatMap((segment) => [
      `#EXTINF:${segment.seconds.toFixed(flags.has('round_durations') ? 0 : 6)},`,
      segment.range && `#EXT-X-BYTERANGE:${rangeText(segment)}`,
      flags.has('program_date_time') && `#EXT-X-PROGRAM-DATE-TIME:${segment.date.toISOString()}`,
      playlistUri(base + segment.name),
    ]),
    isFinal && !flags.has('omit_endlist') && '#EXT-X-ENDLIST',
  ];
  return `${lines.filter(Boolean).join('\n')}\n`;
}

/** RFC 6381's names, by codec or AAC profile. */
const CODEC_NAMES: Record<string, string> = {
  lc: 'mp4a.40.2',
  he: 'mp4a.40.5',
  'he-v2': 'mp4a.40.29',
  mp2: 'mp4a.40.33',
  mp3: 'mp4a.40.34',
  opus: 'Opus',
  flac: 'fLaC',
  alac: 'alac',
};

export function masterPlaylist(
  uri: string,
  version: number,
  { codec, profile = codec }: Track,
  peakBitrate: number,
): string {
  const codecs = CODEC_NAMES[profile] ? `,CODECS="${CODEC_NAMES[profile]}"` : '';
  return `#EXTM3U\n#EXT-X-VERSION:${version}\n#EXT-X-STREAM-INF:BANDWIDTH=${Math.ceil(peakBitrate)}${codecs}\n${playlistUri(uri)}\n`;
}
