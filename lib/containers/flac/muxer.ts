import { concat, latin1, u16be, u64be } from '../../core/bytes.js';
import type { PacketBatch } from '../../core/packets.js';
import { writePayload } from '../blocks.js';
import type { Muxer, MuxerSetup } from '../container.js';
import { BLOCK, writeBlock, writeTagBlocks } from './metadata.js';
import { StreamRestarter } from './restarter.js';

const SIGNATURE = latin1('fLaC');
const POINT_BYTES = 18;
const MAX_POINTS = 128;
const FIRST_SPACING_SECONDS = 10;

/** Seek points in room of a fixed size: whenever it is full, every other point goes. */
class SeekTable {
  #points: Buffer[] = [];
  #spacingFrames: number;
  #bytes = 0;

  constructor(sampleRate: number) {
    this.#spacingFrames = FIRST_SPACING_SECONDS * sampleRate;
  }

  add({ position, sizes, durations }: PacketBatch): void {
    for (let index = 0, start = position; index < sizes.length; start += durations[index++]) {
      if (start + durations[index] > this.#points.length * this.#spacingFrames) {
        this.#points.push(concat(u64be(start, this.#bytes), u16be(durations[index])));
      }
      if (this.#points.length > MAX_POINTS) {
        this.#points = this.#points.filter((_, point) => point % 2 === 0);
        this.#spacingFrames *= 2;
      }
      this.#bytes += sizes[index];
    }
  }

  /** The last two blocks: the table, and the room that it left as padding. */
  blocks(): Buffer {
    const table = writeBlock(BLOCK.seekTable, concat(...this.#points));
    const padding = Buffer.alloc(POINT_BYTES * (MAX_POINTS - this.#points.length));
    return concat(table, writeBlock(BLOCK.padding, padding, true));
  }
}

/** On a stream, the length and the MD5 stay unknown and there is no seek table. */
export async function createMuxer({ sink, track, metadata, job }: MuxerSetup): Promise<Muxer> {
  const restarter = new StreamRestarter(track, job);
  const seekTable = new SeekTable(track.sampleRate);
  const streamInfo = writeBlock(BLOCK.streamInfo, restarter.streamInfo(track));
  await sink.write(Buffer.concat([SIGNATURE, streamInfo, ...writeTagBlocks(metadata, track, !sink.seekable, job)]));
  const tableOffset = sink.position;
  if (sink.seekable) await sink.write(seekTable.blocks());
  return {
    async write(batch) {
      for await (const part of restarter.restart(batch)) {
        seekTable.add(part);
        await writePayload(sink, part);
      }
    },
    async finish(finalTrack) {
      if (!sink.seekable) return;
      await sink.writeAt(SIGNATURE.length, writeBlock(BLOCK.streamInfo, restarter.streamInfo(finalTrack)));
      await sink.writeAt(tableOffset, seekTable.blocks());
    },
  };
}
