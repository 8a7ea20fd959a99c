import { peekFirst } from '../../core/async.js';
import { malformed } from '../../core/errors.js';
import type { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { emptyMetadata, type Metadata } from '../../core/metadata.js';
import { audioStream, type Demuxer } from '../container.js';
import { readFileTags, readFrames } from '../framed/reading.js';
import { MpegFraming } from './framing.js';
import { MpegUnpacker } from './unpacker.js';

/** Some writers count an ID3v1 tag among the bytes of the frames. */
const SIZE_TOLERANCE_BYTES = 128;

export async function openDemuxer(
  reader: ByteReader,
  job: Job,
  metadata: Metadata = emptyMetadata(),
): Promise<Demuxer> {
  const input = { format: 'mp3', reader, metadata, job };
  const start = reader.position;
  const unpacker = new MpegUnpacker(job, metadata.tags.iTunSMPB);
  const end = await readFileTags(input);
  const [, batches] = await peekFirst(readFrames(input, new MpegFraming(), unpacker));
  if (!unpacker.first) throw malformed('mp3: the file holds no whole frame.');
  const { track, header, summary, endPosition } = unpacker.first;
  // A file that was cut or joined has another size than its summary says, and its frames have to be counted.
  const isWhole = end === undefined || Math.abs(end - start - (summary?.bytes ?? Infinity)) <= SIZE_TOLERANCE_BYTES;
  if (summary?.bytes && endPosition !== undefined && isWhole && track.delayFrames === summary.delayFrames) {
    const seconds = ((summary.packets ?? 0) * header.packetFrames) / header.sampleRate;
    track.frames = endPosition;
    track.bitrate = Math.round((8 * Math.max(0, summary.bytes - header.packetBytes)) / seconds);
    if (summary.isConstant) track.bitrate = 1000 * Math.round(track.bitrate / 1000);
  }
  return { format: 'mp3', streams: [audioStream(track)], metadata, packets: () => batches };
}
