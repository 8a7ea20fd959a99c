// Fragmented MP4: an init segment, then `moof` and `mdat` pairs. HLS writes each into a file of its own.
import { concat, u32be, u64be } from '../../core/bytes.js';
import { type PacketBatch, payloadOf, type Track } from '../../core/packets.js';
import { box, fullBox, mediaHeader, zeros } from './boxes.js';
import { TRACK_FRAGMENT, TRACK_RUN } from './fragment-flags.js';
import {
  AUDIO_TRACK_ID,
  audioLayout,
  rollDescription,
  rollMembers,
  sizesBox,
  tableBox,
  writeFileType,
  writeMovie,
  writeTrack,
} from './movie-writer.js';
import { storedPackets } from './stored-packets.js';

/** `userData` is a whole `udta` box. `frames` is the audio's length, once that is known. */
export function writeInitSegment(track: Track, userData: Buffer = zeros(0), frames?: number): Buffer {
  const tables = [tableBox('stts', 2, []), tableBox('stsc', 3, []), sizesBox([]), tableBox('stco', 1, [])];
  // An edit of no duration lasts to the end of the last fragment.
  const layout = audioLayout(track, 0, 0, [...tables, rollDescription(track) ?? zeros(0)]);
  const length = frames === undefined ? zeros(0) : fullBox('mehd', 1, 0, u64be(frames));
  const defaults = box('mvex', length, fullBox('trex', 0, 0, u32be(AUDIO_TRACK_ID, 1, 0, 0, 0)));
  return concat(writeFileType('mp4', true), writeMovie(track.sampleRate, 0, [writeTrack(layout)], defaults, userData));
}

/**
 * One fragment that holds consecutive batches of `track`, or no bytes if they hold nothing but padding.
 * `sequence` counts from 1.
 */
export function writeFragment(track: Track, batches: readonly PacketBatch[], sequence: number): Buffer {
  const stored = batches.map(storedPackets).filter(({ sizes }) => sizes.length > 0);
  if (stored.length === 0) return zeros(0);
  const usualFrames = stored[0].durations[0];
  const isEven = stored.every(({ durations }) => durations.every((frames) => frames === usualFrames));
  const count = stored.reduce((total, { sizes }) => total + sizes.length, 0);
  const rows = Buffer.allocUnsafe(count * (isEven ? 4 : 8));
  let offset = 0;
  for (const { sizes, durations } of stored) {
    for (let index = 0; index < sizes.length; index++) {
      if (!isEven) offset = rows.writeUInt32BE(durations[index], offset);
      offset = rows.writeUInt32BE(sizes[index], offset);
    }
  }
  const payloads = stored.map(payloadOf);
  const media = mediaHeader(payloads.reduce((total, { length }) => total + length, 0));
  const runFlags = TRACK_RUN.dataOffset | TRACK_RUN.sizes | (isEven ? 0 : TRACK_RUN.durations);
  const fragment = box(
    'moof',
    fullBox('mfhd', 0, 0, u32be(sequence)),
    box(
      'traf',
      fullBox('tfhd', 0, TRACK_FRAGMENT.baseIsFragment | TRACK_FRAGMENT.duration, u32be(AUDIO_TRACK_ID, usualFrames)),
      fullBox('tfdt', 1, 0, u64be(stored[0].position + (track.delayFrames ?? 0))),
      rollDescription(track) ? rollMembers(count) : zeros(0),
      fullBox('trun', 0, runFlags, u32be(count, 0), rows),
    ),
  );
  // The data offset stands just before the rows, which end the box.
  fragment.writeUInt32BE(fragment.length + media.length, fragment.length - rows.length - 4);
  return Buffer.concat([fragment, media, ...payloads]);
}
