// MPEG-2 transport streams. Each audio stream is read by the demuxer of the format that it is framed in.
import { malformed, unsupported } from '../../core/errors.js';
import { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { emptyMetadata } from '../../core/metadata.js';
import type { PacketBatch, Track } from '../../core/packets.js';
import { audioStream, type ContainerStream, type Demuxer, type DemuxerModule } from '../container.js';
import { StreamFaults } from '../stream-faults.js';
import { openOpus } from './opus.js';
import { findPackets, PROOF_BYTES } from './packet.js';
import { type ProgramStream, readPrograms } from './programs.js';
import { Transport } from './transport.js';

const FRAMED = new Map<string, () => Promise<DemuxerModule>>([
  ['aac', async () => (await import('../aac/demuxer.js')).adts],
  ['aac_latm', async () => (await import('../aac/demuxer.js')).loas],
  ['mp3', () => import('../mp3/demuxer.js')],
  ['ac3', () => import('../ac3.js')],
  ['eac3', () => import('../ac3.js')],
]);

async function moduleFor(codec: string, reader: ByteReader): Promise<DemuxerModule> {
  const module = await FRAMED.get(codec)?.();
  if (!module)
    throw unsupported(`${codec}: ossicle has no decoder for this codec. Convert the file with another tool first.`);
  if ((await reader.fill()).length === 0) throw malformed(`mpegts: the ${codec} stream is listed, but has no packets.`);
  return module;
}

/** Undefined for an undescribed stream that proves not to be audio. */
async function openAudio(
  { codec, isUndescribed, opusChannelCode = 2 }: ProgramStream,
  reader: ByteReader,
  job: Job,
): Promise<[Track, AsyncIterable<PacketBatch>] | undefined> {
  if (codec === 'opus') return openOpus(reader, opusChannelCode, job);
  const module = isUndescribed
    ? await (await import('../framed/search.js')).searchFrames(reader)
    : await moduleFor(codec, reader);
  if (!module) return undefined;
  const demuxer = await module.openDemuxer(reader, job);
  const track = demuxer.streams[0].track as Track;
  // A length from inside the stream is that of the file that it was copied from.
  track.frames = undefined;
  return [track, demuxer.packets(track, 0)];
}

export async function openDemuxer(reader: ByteReader, job: Job): Promise<Demuxer> {
  const found = findPackets(await reader.peek(PROOF_BYTES));
  if (!found) throw malformed('mpegts: the input has no transport packets.');
  reader.consume(found.offset);
  const listed = await readPrograms(reader, found.stride);
  // An undescribed stream may stay silent for long, so it is waited for only if there is no other audio.
  const hasAudio = listed.some(({ type }) => type === 'audio');
  const mayBeAudio = (stream: ProgramStream): boolean => (hasAudio ? stream.type === 'audio' : stream.isUndescribed);
  const audioPids = listed.filter(mayBeAudio).map(({ pid }) => pid);
  const transport = new Transport(reader, found.stride, audioPids, job);
  const opened = new Map<Track, { pid: number; batches: AsyncIterable<PacketBatch> }>();
  const faults = new StreamFaults();
  const streams: ContainerStream[] = [];
  for (const stream of listed) {
    const { type, codec, tags, pid } = stream;
    try {
      const audio = mayBeAudio(stream) && (await openAudio(stream, new ByteReader(transport.source(pid), job), job));
      if (audio) opened.set(audio[0], { pid, batches: audio[1] });
      streams.push(audio ? { ...audioStream(audio[0]), tags } : { type, codec, tags });
    } catch (error) {
      faults.add(error);
      streams.push({ type, codec, tags });
    }
  }
  faults.report('mpegts', opened.size > 0, job);
  return {
    format: 'mpegts',
    streams,
    metadata: emptyMetadata(),
    async *packets(track) {
      const chosen = opened.get(track);
      if (!chosen) return;
      transport.choose(chosen.pid);
      yield* chosen.batches;
    },
  };
}
