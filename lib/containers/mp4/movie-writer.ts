// The `ftyp` and `moov` boxes, which plain and fragmented files share.
import { concat, latin1, u16be, u32be, u64be } from '../../core/bytes.js';
import type { Track } from '../../core/packets.js';
import { box, fullBox, handlerBox, MAX_U32, zeros } from './boxes.js';
import { writeSampleEntry } from './entry-writer.js';

export const AUDIO_TRACK_ID = 1;
export const EMPTY_EDIT = -1;

const ONE = 0x10000;
export const IDENTITY_MATRIX = u32be(ONE, 0, 0, 0, ONE, 0, 0, 0, 0x40000000);
const UNDETERMINED_LANGUAGE = 0x55c4;
const TRACK_ENABLED = 1;
const TRACK_IN_MOVIE = 2;
const SELF_CONTAINED = 1;
/** Some readers take a time of 32 bits as signed. */
const LONGEST_SHORT_TIME = 0x7fffffff;

/** The major brand, then the others that the file also conforms to. */
const BRANDS: Record<string, string[] | undefined> = {
  m4a: ['M4A ', 'mp42', 'isom', 'iso2'],
  m4b: ['M4B ', 'M4A ', 'mp42', 'isom', 'iso2'],
  mov: ['qt  '],
  '3gp': ['3gp6', 'isom', 'iso2'],
};

export function writeFileType(format: string, fragmented: boolean): Buffer {
  // Offsets that count from their own fragment came with `iso5`, and no earlier brand may be claimed beside them.
  const brands = fragmented ? ['iso5', 'iso6', 'mp41'] : (BRANDS[format] ?? ['isom', 'iso2', 'mp41', 'mp42']);
  return box('ftyp', latin1(brands[0]), u32be(0), latin1(brands.join('')));
}

/** A box that starts with two dates, which are left 0, and has `middle` between them and its duration. */
function timedBox(type: string, flags: number, middle: Buffer, duration: number, ...rest: Buffer[]): Buffer {
  const [version, time] = duration > LONGEST_SHORT_TIME ? [1, u64be] : [0, u32be];
  return fullBox(type, version, flags, time(0, 0), middle, time(duration), ...rest);
}

export interface TrackLayout {
  id: number;
  handler: 'soun' | 'text';
  timescale: number;
  mediaTicks: number;
  /** Each edit's duration in the movie's ticks, and its start in the media's. */
  edits: [duration: number, mediaTime: number][];
  mediaHeader: Buffer;
  entry: Buffer;
  /** The boxes of the sample table after `stsd`. */
  tables: Buffer[];
  chapterTrackId?: number;
}

function editBox(edits: TrackLayout['edits']): Buffer {
  const [version, time] = edits.flat().some((ticks) => ticks > LONGEST_SHORT_TIME) ? [1, u64be] : [0, u32be];
  const entries = edits.map((edit) => concat(time(...edit), u32be(ONE)));
  return box('edts', fullBox('elst', version, 0, u32be(edits.length), ...entries));
}

export function writeTrack(layout: TrackLayout): Buffer {
  const { id, handler, edits, chapterTrackId } = layout;
  const isAudio = handler === 'soun';
  const duration = edits.reduce((total, [ticks]) => total + ticks, 0);
  // A chapter track is disabled, or players would show its text.
  const flags = TRACK_IN_MOVIE | (isAudio ? TRACK_ENABLED : 0);
  const volume = u16be(0, 0, isAudio ? 0x100 : 0, 0);
  const table = box('stbl', fullBox('stsd', 0, 0, u32be(1), layout.entry), ...layout.tables);
  const location = box('dinf', fullBox('dref', 0, 0, u32be(1), fullBox('url ', 0, SELF_CONTAINED)));
  return box(
    'trak',
    timedBox('tkhd', flags, u32be(id, 0), duration, zeros(8), volume, IDENTITY_MATRIX, zeros(8)),
    editBox(edits),
    chapterTrackId ? box('tref', box('chap', u32be(chapterTrackId))) : zeros(0),
    box(
      'mdia',
      timedBox('mdhd', 0, u32be(layout.timescale), layout.mediaTicks, u16be(UNDETERMINED_LANGUAGE, 0)),
      handlerBox(handler, isAudio ? 'SoundHandler' : 'Chapters'),
      box('minf', layout.mediaHeader, location, table),
    ),
  );
}

/** The movie's timescale is the sample rate, so the edit states the length to the frame. */
export const audioLayout = (
  track: Track,
  frames: number,
  mediaTicks: number,
  tables: Buffer[],
  framesPerTick = 1,
): TrackLayout => ({
  id: AUDIO_TRACK_ID,
  handler: 'soun',
  timescale: track.sampleRate / framesPerTick,
  mediaTicks,
  edits: [[frames, (track.delayFrames ?? 0) / framesPerTick]],
  mediaHeader: fullBox('smhd', 0, 0, zeros(4)),
  entry: writeSampleEntry(track),
  tables,
});

export function writeMovie(timescale: number, duration: number, tracks: Buffer[], ...rest: Buffer[]): Buffer {
  const playback = concat(u32be(ONE), u16be(0x100), zeros(10), IDENTITY_MATRIX, zeros(24));
  const header = timedBox('mvhd', 0, u32be(timescale), duration, playback, u32be(tracks.length + 1));
  return box('moov', header, ...tracks, ...rest);
}

/** A box of a count and then rows of 32-bit numbers, `columns` to a row. */
export function tableBox(type: string, columns: number, values: ArrayLike<number>, prefix: Buffer = zeros(0)): Buffer {
  const rows = Buffer.from(Uint32Array.from(values).buffer).swap32();
  return fullBox(type, 0, 0, prefix, u32be(values.length / columns), rows);
}

export const sizesBox = (sizes: ArrayLike<number>): Buffer => tableBox('stsz', 1, sizes, u32be(0));

/** `offsets` ascend. */
export function chunkOffsetsBox(offsets: number[]): Buffer {
  if ((offsets.at(-1) ?? 0) <= MAX_U32) return tableBox('stco', 1, offsets);
  const halves = offsets.flatMap((offset) => [Math.floor(offset / 2 ** 32), offset % 2 ** 32]);
  return tableBox('co64', 2, halves);
}

/** RFC 7845 §4.6: what an Opus decoder needs before a random access. */
const OPUS_ROLL_FRAMES = 3840;

/**
 * Describes the packets that a decoder needs before the one it is to play. Without this group, Apple's players
 * ignore an AAC track's edit and assume their own encoder's delay.
 */
export function rollDescription({ codec, packetFrames = 960 }: Track): Buffer | undefined {
  if (codec !== 'aac' && codec !== 'opus') return undefined;
  const packets = codec === 'aac' ? 1 : Math.ceil(OPUS_ROLL_FRAMES / packetFrames);
  return fullBox('sgpd', 1, 0, latin1('roll'), u32be(2, 1), u16be(-packets));
}

export const rollMembers = (packets: number): Buffer => tableBox('sbgp', 2, [packets, 1], latin1('roll'));
