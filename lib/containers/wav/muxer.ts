import { concat, latin1, u8, u32le } from '../../core/bytes.js';
import { writePayload } from '../blocks.js';
import type { Muxer, MuxerSetup } from '../container.js';
import { writeFormat } from './format.js';

const UNKNOWN_SIZE = 0xffffffff;

export async function createMuxer({ sink, track }: MuxerSetup): Promise<Muxer> {
  const format = writeFormat(track);
  const header = (riffBytes: number, dataBytes: number): Buffer =>
    concat(
      latin1('RIFF'),
      u32le(riffBytes),
      latin1('WAVEfmt '),
      u32le(format.length),
      format,
      latin1('data'),
      u32le(dataBytes),
    );
  await sink.write(header(UNKNOWN_SIZE, UNKNOWN_SIZE));
  const dataStart = sink.position;
  return {
    write: (batch) => writePayload(sink, batch),
    async finish() {
      const dataBytes = sink.position - dataStart;
      if (!sink.seekable || sink.position >= UNKNOWN_SIZE) return;
      if (dataBytes % 2 === 1) await sink.write(u8(0));
      await sink.writeAt(0, header(sink.position - 8, dataBytes));
    },
  };
}
