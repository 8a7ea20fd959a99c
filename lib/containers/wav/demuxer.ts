import { malformed } from '../../core/errors.js';
import type { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { emptyMetadata } from '../../core/metadata.js';
import type { Track } from '../../core/packets.js';
import { type DataRegion, pcmFrameBytes, pcmFramesIn, readPcm } from '../blocks.js';
import { audioStream, type Demuxer } from '../container.js';
import { parseFormat } from './format.js';

export async function openDemuxer(reader: ByteReader, job: Job): Promise<Demuxer> {
  await reader.skip(12);
  let track: Track | undefined;
  for (;;) {
    const header = await reader.read(8);
    if (header.length < 8) throw malformed('wav: the file has no data chunk.');
    const [id, size, start] = [header.toString('latin1', 0, 4), header.readUInt32LE(4), reader.position];
    if (id === 'fmt ') track = parseFormat(await reader.read(size));
    if (id === 'data') {
      if (!track) throw malformed('wav: no fmt chunk comes before the audio.');
      const region: DataRegion = { format: 'wav', start, bytes: size === 0xffffffff ? undefined : size };
      if (pcmFrameBytes(track) > 0) track.frames = pcmFramesIn(region, reader, track);
      return {
        format: 'wav',
        streams: [audioStream(track)],
        metadata: emptyMetadata(),
        packets: (chosen, fromFrame) => readPcm(reader, region, chosen, fromFrame, job),
      };
    }
    await reader.seek(start + size + (size % 2));
  }
}
