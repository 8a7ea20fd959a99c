// The HLS muxer: segments of MPEG-TS or fragmented MP4, and their playlist.
import { rm } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { box } from '../../containers/mp4/boxes.js';
import { writeFragment, writeInitSegment } from '../../containers/mp4/fragment-writer.js';
import { writeTags } from '../../containers/mp4/tag-writer.js';
import { TransportWriter } from '../../containers/mpegts/muxer.js';
import type { Destination } from '../../core/io/sink.js';
import { audioEnd, batchEnd, type PacketBatch, type Track } from '../../core/packets.js';
import { descriptorOf } from '../host.js';
import type { Context } from '../program.js';
import { segmentsOf } from './cutting.js';
import { openOutput, pathOf, writeWhole } from './destinations.js';
import { segmentNamer } from './names.js';
import type { OutputPlan } from './plan.js';
import { masterPlaylist, mediaPlaylist, playlistType, type Resource, type Segment, versionOf } from './playlist.js';
import type { Prepare } from './write.js';

const DEFAULTS = { segmentSeconds: 2, listSize: 5, deleteThreshold: 1, initName: 'init.mp4' };

/** With the writer's own lead, the first packet is at 1.4 s, as in ffmpeg's segments. */
const TRANSPORT_START_SECONDS = 1.3;

/** Gives the function that turns the packets of each segment, in order, into its bytes. */
function segmentWriter(track: Track, isMp4: boolean): (batches: PacketBatch[]) => Uint8Array {
  let sequence = 0;
  if (isMp4) return (batches) => writeFragment(track, batches, ++sequence);
  const writer = new TransportWriter(track, TRANSPORT_START_SECONDS);
  return (batches) => Buffer.concat([...batches.map((batch) => writer.write(batch)), writer.flush()]);
}

/** Puts each segment in a file of its own, or all of them in one. */
class SegmentStore {
  readonly #context: Context;
  readonly #nameOf: (number: number) => string;
  readonly #initPath: string;
  readonly #singlePath?: string;
  #single?: Destination;

  constructor({ url, options, container }: OutputPlan, context: Context) {
    const isSingle = options.flags('hls_flags').has('single_file');
    const usesDate = options.boolean('strftime') === true;
    const stem = descriptorOf(url, 1) === undefined ? url.replace(/\.[^./\\]*$/, '') : 'segment';
    const extension = container.name === 'mp4' ? 'm4s' : 'ts';
    const usual = isSingle
      ? `${stem}.${extension}`
      : `${stem.replaceAll('%', '%%')}${usesDate ? '-%s' : '%d'}.${extension}`;
    const template = options.text('hls_segment_filename') ?? usual;
    this.#context = context;
    this.#singlePath = isSingle ? template : undefined;
    this.#nameOf = isSingle ? () => template : segmentNamer(template, usesDate);
    this.#initPath = join(dirname(url), options.text('hls_fmp4_init_filename') ?? DEFAULTS.initName);
  }

  /** Stores a segment, or without a number the init segment. */
  async put(bytes: Uint8Array, number?: number): Promise<Resource & { path: string }> {
    const path = this.#singlePath ?? (number === undefined ? this.#initPath : this.#nameOf(number));
    if (!this.#single) this.#context.log.print('info', `Opening '${path}' for writing`, 'hls');
    if (!this.#singlePath) {
      await writeWhole(path, bytes, this.#context);
      return { path, name: basename(path) };
    }
    this.#single ??= await openOutput(path, this.#context);
    const range = { bytes: bytes.length, offset: this.#single.sink.position };
    await this.#single.sink.write(bytes);
    await this.#single.reveal?.();
    return { path, name: basename(path), range };
  }

  async finish(): Promise<void> {
    await this.#single?.commit();
  }
}

export const prepareHls: Prepare = async ({ plan, flows: [{ packets }], tags, report }, context) => {
  const { url, options } = plan;
  const { track } = packets;
  const flags = options.flags('hls_flags');
  const type = playlistType(options);
  const listSize = (type ? 0 : (options.integer('hls_list_size') ?? DEFAULTS.listSize)) || Infinity;
  const keptPastList =
    flags.has('delete_segments') && !flags.has('single_file')
      ? (options.integer('hls_delete_threshold', 1) ?? DEFAULTS.deleteThreshold)
      : Infinity;
  const seconds = options.time('hls_time') ?? DEFAULTS.segmentSeconds;
  // `-hls_init_time` holds until the list is first full.
  const [firstSeconds, firstCount] = [options.time('hls_init_time') || seconds, listSize < Infinity ? listSize : 0];
  const endOf = (index: number): number =>
    seconds * (index + 1) + (firstSeconds - seconds) * Math.min(index + 1, firstCount);
  const firstNumber = options.integer('start_number') ?? 0;
  const master = options.text('master_pl_name');
  const isMp4 = plan.container.name === 'mp4';
  const store = new SegmentStore(plan, context);
  const bytesOf = segmentWriter(track, isMp4);

  return async () => {
    const began = Date.now();
    const userData = (): Buffer => box('udta', writeTags({ tags, pictures: [], chapters: [] }, context.job));
    const map = isMp4 ? await store.put(writeInitSegment(track, userData())) : undefined;
    const segments: (Segment & { path: string })[] = [];
    const expired: string[] = [];
    let [count, peakBitrate] = [0, track.bitrate ?? 0];
    const publish = async (isFinal: boolean): Promise<void> => {
      const sequence = firstNumber + count - segments.length;
      await writeWhole(
        url,
        mediaPlaylist({ sequence, segments, map, isFromStart: sequence === firstNumber, isFinal }, options),
        context,
      );
      if (master === undefined || !(isFinal || count === 1)) return;
      const path = join(dirname(url), master);
      await writeWhole(
        path,
        masterPlaylist(relative(dirname(path), url), versionOf({ map }, options), track, peakBitrate),
        context,
      );
    };
    for await (const [first, parts] of segmentsOf(packets, endOf)) {
      const batches: PacketBatch[] = [];
      for await (const batch of parts) batches.push(batch);
      const last = batches[batches.length - 1];
      const bytes = bytesOf(batches);
      const length = (batchEnd(last) - first.position) / track.sampleRate;
      const date = new Date(began + (1000 * Math.max(0, first.position)) / track.sampleRate);
      segments.push({ ...(await store.put(bytes, firstNumber + count++)), seconds: length, date });
      peakBitrate = Math.max(peakBitrate, (8 * bytes.length) / Math.max(length, seconds / 2));
      if (segments.length > listSize) expired.push((segments.shift() as { path: string }).path);
      // A VOD playlist may never change, so it is written once.
      if (type !== 'VOD') await publish(false);
      if (keptPastList === Infinity) expired.length = 0;
      while (expired.length > keptPastList) await rm(pathOf(expired.shift() as string, context.host), { force: true });
      report({ seconds: Math.max(0, audioEnd(last)) / track.sampleRate });
    }
    await store.finish();
    await publish(true);
  };
};
