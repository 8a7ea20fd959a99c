import { concat } from '../../core/bytes.js';
import type { PacketBatch, Track } from '../../core/packets.js';
import { writePayload } from '../blocks.js';
import type { Muxer, MuxerSetup } from '../container.js';
import { PacketGrouper } from '../packet-groups.js';
import { box, mediaHeader, zeros } from './boxes.js';
import { CHAPTER_TRACK_ID, chapterTrack, MAX_LISTED_CHAPTERS, writeChapterList } from './chapter-writer.js';
import { writeFragment, writeInitSegment } from './fragment-writer.js';
import { audioLayout, rollDescription, rollMembers, writeFileType, writeMovie, writeTrack } from './movie-writer.js';
import { storedPackets } from './stored-packets.js';
import { TableWriter } from './table-writer.js';
import { writeTags } from './tag-writer.js';
import { sbrRatio } from './timeline.js';

/** What a listener to a live stream waits for. Each fragment costs about 130 bytes. */
const FRAGMENT_SECONDS = 0.5;
const FRAGMENT_BYTES = 1 << 20;

/** ffmpeg 5 ignores the edit of a fragmented file, but takes AAC's priming from this tag, at the core's rate. */
function primingTag(track: Track): Record<string, string> {
  const { codec, delayFrames = 0 } = track;
  const priming = Math.round(delayFrames / (sbrRatio(track) || 1))
    .toString(16)
    .toUpperCase()
    .padStart(8, '0');
  return codec === 'aac' && delayFrames > 0 ? { iTunSMPB: ` 00000000 ${priming} 00000000 0000000000000000` } : {};
}

export async function createMuxer(setup: MuxerSetup): Promise<Muxer> {
  const { sink, track, metadata, options, job } = setup;
  const fragmented = options.fragmented ?? !sink.seekable;
  const tags = fragmented ? { ...metadata.tags, ...primingTag(track) } : metadata.tags;
  const contents = concat(writeTags({ ...metadata, tags }, job), writeChapterList(metadata.chapters));
  const userData = contents.length > 0 ? box('udta', contents) : contents;
  return fragmented ? fragmentedMuxer(setup, userData) : plainMuxer(setup, userData);
}

/** Writes the packets alone, and at the end puts everything else in front of them. */
function plainMuxer({ format, sink, metadata, track: firstTrack }: MuxerSetup, userData: Buffer): Muxer {
  const { profile, delayFrames = 0, sampleRate, packetFrames } = firstTrack;
  // ffmpeg 5 doubles the delay of HE-AAC whatever the timescale, so that must be the core coder's rate.
  const isDualRate = (profile === 'he' || profile === 'he-v2') && packetFrames === 2048;
  const framesPerTick = isDualRate && delayFrames % 2 === 0 && sampleRate % 2 === 0 ? 2 : 1;
  const timescale = sampleRate / framesPerTick;
  const table = new TableWriter();
  return {
    write(batch) {
      const stored = storedPackets(batch);
      table.add({ ...stored, durations: stored.durations.map((frames) => Math.ceil(frames / framesPerTick)) });
      return writePayload(sink, stored);
    },
    finish(finalTrack, frames) {
      const track: Track = { ...finalTrack, bitrate: (8 * table.bytes * timescale) / Math.max(1, table.ticks) };
      const chapters = chapterTrack(metadata.chapters, sampleRate);
      const titles = chapters?.samples ?? zeros(0);
      const roll = table.count > 0 ? rollDescription(track) : undefined;
      const front = (frontBytes: number): Buffer => {
        const tables = [...table.boxes(frontBytes), ...(roll ? [roll, rollMembers(table.count)] : [])];
        const layout = audioLayout(track, frames, table.ticks, tables, framesPerTick);
        const tracks = chapters
          ? [writeTrack({ ...layout, chapterTrackId: CHAPTER_TRACK_ID }), chapters.track(frontBytes - titles.length)]
          : [writeTrack(layout)];
        const movie = writeMovie(sampleRate, frames, tracks, userData);
        return concat(writeFileType(format, false), movie, mediaHeader(titles.length + table.bytes), titles);
      };
      // The offsets depend on the index's size, which depends on whether they fit in 32 bits.
      let assumedBytes = titles.length;
      let bytes = front(assumedBytes);
      while (bytes.length !== assumedBytes) [assumedBytes, bytes] = [bytes.length, front(bytes.length)];
      return sink.insertAt(0, bytes);
    },
  };
}

async function fragmentedMuxer({ sink, track, metadata, job }: MuxerSetup, userData: Buffer): Promise<Muxer> {
  if (metadata.chapters.length > MAX_LISTED_CHAPTERS) {
    job.warn(`mp4: the chapters are left out, as fragments allow ${MAX_LISTED_CHAPTERS}. Set fragmented to false.`);
  }
  await sink.write(writeInitSegment(track, userData, sink.seekable ? 0 : undefined));
  const grouper = new PacketGrouper(FRAGMENT_SECONDS * track.sampleRate, FRAGMENT_BYTES);
  let sequence = 0;
  const writeGroups = (groups: PacketBatch[][]): Promise<void> =>
    sink.write(Buffer.concat(groups.map((group) => writeFragment(track, group, ++sequence))));
  return {
    write: (batch) => writeGroups(grouper.add(batch)),
    async finish(finalTrack, frames) {
      await writeGroups([grouper.flush()]);
      if (sink.seekable) await sink.writeAt(0, writeInitSegment(finalTrack, userData, frames));
    },
  };
}
