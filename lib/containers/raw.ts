// PCM with no header.
import { sampleBytesOf } from '../codecs/pcm/formats.js';
import type { ByteReader } from '../core/io/reader.js';
import type { Job } from '../core/job.js';
import { emptyMetadata } from '../core/metadata.js';
import type { Track } from '../core/packets.js';
import { mustBe } from '../core/validate.js';
import { type DataRegion, pcmFrameBytes, pcmFramesIn, readPcm, writePayload } from './blocks.js';
import { audioStream, type Demuxer, type Muxer, type MuxerSetup } from './container.js';

/** Describes an input that has no header. */
export interface RawInput {
  /** The form of the samples: `s16le`, `f32le`, `u8`, `s24be`, `mulaw`, `alaw` and so on. */
  format: string;
  sampleRate: number;
  channels: number;
}

export function openRaw(reader: ByteReader, { format, sampleRate, channels }: RawInput, job: Job): Demuxer {
  const track: Track = {
    codec: `pcm_${format === 'pcm' || format === 'raw' ? 's16le' : format}`,
    sampleRate,
    channels,
  };
  if (!sampleBytesOf(track.codec)) throw mustBe('input.format', "a form of PCM such as 's16le' or 'f32le'", format);
  const region: DataRegion = { format, start: reader.position };
  track.frames = pcmFramesIn(region, reader, track);
  track.bitrate = 8 * pcmFrameBytes(track) * sampleRate;
  return {
    format,
    streams: [audioStream(track)],
    metadata: emptyMetadata(),
    packets: (_, fromFrame) => readPcm(reader, region, track, fromFrame, job),
  };
}

export async function createMuxer({ sink }: MuxerSetup): Promise<Muxer> {
  return { write: (batch) => writePayload(sink, batch), finish: async () => {} };
}
