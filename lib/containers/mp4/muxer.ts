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

/** What a listener to a live stream waits for. Each fragment costs about 130 bytes. */
const FRAGMENT_SECONDS = 0.5;
const FRAGMENT_BYTES = 1 << 20;

export async function createMuxer(setup: MuxerSetup): Promise<Muxer> {
  const { sink, metadata, options, job } = setup;
  const contents = concat(writeTags(metadata, job), writeChapterList(metadata.chapters));
  const userData = contents.length > 0 ? box('udta', contents) : contents;
  return (options.fragmented ?? !sink.seekable) ? fragmentedMuxer(setup, userData) : plainMuxer(setup, userData);
}

/** Writes the packets alone, and at the end puts everything else in front of them. */
function plainMuxer({ format, sink, metadata }: MuxerSetup, userData: Buffer): Muxer {
  const table = new TableWriter();
  return {
    write(batch) {
      const stored = storedPackets(batch);
      table.add(stored);
      return writePayload(sink, stored);
    },
    finish(finalTrack, frames) {
      const { sampleRate } = finalTrack;
      const track: Track = { ...finalTrack, bitrate: (8 * table.bytes * sampleRate) / Math.max(1, table.ticks) };
      const chapters = chapterTrack(metadata.chapters, sampleRate);
      const titles = chapters?.samples ?? zeros(0);
      const roll = table.count > 0 ? rollDescription(track) : undefined;
      const front = (frontBytes: number): Buffer => {
        const tables = [...table.boxes(frontBytes), ...(roll ? [roll, rollMembers(table.count)] : [])];
        const layout = audioLayout(track, frames, table.ticks, tables);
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
