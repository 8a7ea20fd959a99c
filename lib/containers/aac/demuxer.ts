// The four streams that hold nothing but AAC: ADTS, LOAS, bare LATM and ADIF.
import { readProgramConfig } from '../../codecs/aac/channels.js';
import { codec } from '../../codecs/aac/codec.js';
import { aacTrack } from '../../codecs/aac/config.js';
import { announceImplicitSbr } from '../../codecs/aac/implicit.js';
import { writePlainConfig } from '../../codecs/aac/write-config.js';
import { peekFirst } from '../../core/async.js';
import { BitReader } from '../../core/bits.js';
import { malformed } from '../../core/errors.js';
import type { ByteReader } from '../../core/io/reader.js';
import { emptyMetadata } from '../../core/metadata.js';
import { BatchBuilder, type PacketBatch, singlePacket } from '../../core/packets.js';
import { audioStream, type DemuxerModule } from '../container.js';
import { type FramedInput, readFileTags, readFrames } from '../framed/reading.js';
import { ADTS_FRAMING, AdtsUnpacker } from './adts.js';
import { openSplitter, splitAdtsBlocks, takeBlocks } from './blocks.js';
import { LatmUnpacker, LOAS_FRAMING, MAX_ELEMENT_BYTES } from './latm.js';

type ReadPackets = (input: FramedInput, end?: number) => AsyncIterable<PacketBatch>;

const demuxerOf = (format: string, readPackets: ReadPackets): DemuxerModule => ({
  async openDemuxer(reader, job, metadata = emptyMetadata()) {
    const input = { format, reader, metadata, job };
    const end = await readFileTags(input);
    const [first, batches] = await peekFirst(announceImplicitSbr(readPackets(input, end), job));
    if (!first) throw malformed(`${format}: the file holds no whole packet with a config.`);
    return { format, streams: [audioStream(first.track)], metadata, packets: () => batches };
  },
});

export const adts = demuxerOf('adts', (input) => {
  const unpacker = new AdtsUnpacker(input.job);
  return splitAdtsBlocks(readFrames(input, ADTS_FRAMING, unpacker), () => unpacker.crcBytes, input.job);
});

export const loas = demuxerOf('loas', async function* (input) {
  const unpacker = new LatmUnpacker(input.job);
  const [first, batches] = await peekFirst(readFrames(input, LOAS_FRAMING, unpacker));
  if (!first && unpacker.fault) throw unpacker.fault;
  yield* batches;
});

/** Bare LATM has no sync word. After damage, the start of its first config has to serve as one. */
export const latm = demuxerOf('latm', async function* ({ reader, job }) {
  const unpacker = new LatmUnpacker(job);
  const sync = Buffer.from(await reader.peek(4));
  for (let needed = 1, atEnd = false, isLost = false; !atEnd; ) {
    const held = await reader.fill(needed);
    atEnd = held.length < needed;
    let at = 0;
    while (at < held.length) {
      const found = isLost ? held.indexOf(sync, at) : at;
      at = found < 0 ? Math.max(at, held.length - sync.length + 1) : found;
      if (found < 0) break;
      const size = unpacker.addElement(held.subarray(at, at + MAX_ELEMENT_BYTES), false);
      if (size === 0 && !atEnd && held.length - at < MAX_ELEMENT_BYTES) break;
      if (size === 0) job.damage('latm: the stream is cut or damaged.');
      isLost = size === 0;
      at += size || 1;
    }
    reader.consume(at);
    needed = held.length - at + 1;
    yield* unpacker.take();
  }
});

/** With sixteen programs that each have the longest comment. */
const MAX_ADIF_HEADER_BYTES = 5120;
const ADIF_STEP_BYTES = 1 << 15;

/** Reads an adif_header (ISO/IEC 14496-3 §1.A.2.1), and gives the config of its first program. */
async function readAdifHeader(reader: ByteReader): Promise<Buffer> {
  const bits = new BitReader(await reader.peek(MAX_ADIF_HEADER_BYTES), 'adif: the header');
  bits.skip(32);
  bits.skip(bits.flag() ? 74 : 2);
  const isVariable = bits.flag();
  bits.skip(23);
  const starts = Array.from({ length: bits.read(4) + 1 }, () => {
    if (!isVariable) bits.skip(20);
    return { position: bits.position, ...readProgramConfig(bits, 0) };
  });
  reader.consume(bits.position / 8);
  const [{ position, objectType, rateIndex }] = starts;
  const config = writePlainConfig(objectType, rateIndex, 0);
  bits.position = position;
  readProgramConfig(bits, 0, config);
  return config.toBytes();
}

export const adif = demuxerOf('adif', async function* ({ reader, job }, end = Infinity) {
  const track = aacTrack(await readAdifHeader(reader));
  // The packets can only be found by decoding, so a profile without a decoder is refused by name here.
  codec.decoder?.(track);
  if (track.channels === 0) throw malformed('adif: the header states no channels.');
  const splitter = openSplitter(track, 0, true, job);
  const builder = new BatchBuilder(track);
  for (let atEnd = false; !atEnd; ) {
    const part = (await reader.fill()).subarray(0, Math.max(0, Math.min(ADIF_STEP_BYTES, end - reader.position)));
    reader.consume(part.length);
    atEnd = part.length === 0;
    const output = await (atEnd ? splitter.finish() : splitter.sendPackets(singlePacket(track, part, 0, 0)));
    if (output.table.length > 0) yield takeBlocks(output, builder);
    if (output.readings.broken)
      return job.damage('adif: the stream is cut or damaged, and cannot be read any further.');
  }
});
