// From an audio track's index to its packets.
import { findCodec } from '../../codecs/registry.js';
import { BitWriter } from '../../core/bits.js';
import type { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';
import { BatchBuilder, type PacketBatch, singlePacket, sliceBatch, type Track } from '../../core/packets.js';
import { pcmFrameBytes } from '../blocks.js';
import { type PacketSplitter, packetSplitter } from '../packet-splitter.js';
import type { AudioTrack } from './audio-track.js';
import { FragmentCursor, parseFragment } from './fragments.js';
import { type Movie, peekBox, readBody } from './movie.js';
import { type SampleCursor, TableCursor } from './sample-table.js';
import type { Span } from './timeline.js';

const MAX_BATCH_PACKETS = 8192;
/** Enough to cover QuickTime's priming. */
const MAX_SILENT_PACKETS = 3;
const CUT = 'mp4: the file is cut short of the audio that its index lists.';

/** Reads one track. Each span of its edit list, and each change of its sample entry, starts a link. */
export class TrackReader {
  /** Of the samples that were read or passed over, in all. */
  bytes = 0;
  #samples = 0;
  readonly #reader: ByteReader;
  readonly #movie: Movie;
  readonly #audio: AudioTrack;
  readonly #job: Job;

  #batch: BatchBuilder;
  #split: PacketSplitter;
  #entry = 0;
  /** The link's end, and how much of it to pass over, on its own timeline. */
  #end = Infinity;
  #skipTo = -Infinity;
  #isSkipping = false;
  #hasStopped = false;
  #spanBytes = 0;
  /** A packet that ends the audio early, if it proves to be the last. */
  #heldBack?: PacketBatch;

  constructor(reader: ByteReader, movie: Movie, audio: AudioTrack, job: Job) {
    this.#reader = reader;
    this.#movie = movie;
    this.#audio = audio;
    this.#job = job;
    this.#batch = new BatchBuilder(audio.track);
    this.#split = packetSplitter(audio.track);
  }

  async *packets(fromFrame: number): AsyncGenerator<PacketBatch> {
    const { track, spans } = this.#audio;
    const preRoll = (await findCodec(track.codec))?.preRollFrames?.(track) ?? 0;
    let rest = fromFrame;
    for (const [index, span] of spans.entries()) {
      // A span that starts far into the media needs only its pre-roll.
      const skipTo = rest > 0 ? rest : span.start > preRoll + track.sampleRate ? -preRoll : -Infinity;
      yield* this.#readSpan(index === 0 ? track : { ...track }, span, skipTo);
      rest -= Math.max(0, Math.min(this.#end, this.#batch.position));
    }
  }

  async *#readSpan(track: Track, { start, end, isPadded }: Span, skipTo: number): AsyncGenerator<PacketBatch> {
    this.#batch = new BatchBuilder(track, 0 - start);
    this.#split = packetSplitter(track);
    this.#end = end - start;
    this.#skipTo = Math.min(skipTo, this.#end - 1);
    this.#isSkipping = this.#audio.entries.length === 1;
    this.#entry = this.#spanBytes = 0;
    this.#hasStopped = false;
    this.#heldBack = undefined;
    const table = new TableCursor(this.#audio.table, this.#audio.unit);
    if (this.#movie.fragmentDefaults) yield* this.#readFragments(table);
    else yield* this.#readSamples(table, Infinity);
    if (table.done && table.index < this.#audio.table.statedCount) {
      this.#job.damage('mp4: the index is broken, so some audio cannot be found.');
    }
    if (this.#heldBack) yield this.#heldBack;
    else if (isPadded && !this.#hasStopped && table.index === this.#audio.table.statedCount) yield this.#silence();
    // Everything was passed over. A packet that nobody will decode tells how long the link is.
    if (this.#isSkipping && this.#batch.position > 0) {
      yield singlePacket(track, new Uint8Array(), 1, this.#batch.position - 1);
    }
  }

  /** Samples are read as their `mdat` goes by, so that a stream never has to turn back. */
  async *#readFragments(table: SampleCursor): AsyncGenerator<PacketBatch> {
    const [reader, job] = [this.#reader, this.#job];
    const { id, track, clock } = this.#audio;
    let cursor = table;
    let isFirst = table.done;
    for (let position = this.#movie.end; !this.#hasStopped && position !== Infinity; ) {
      const header = await peekBox(reader, position);
      if (!header) {
        if ((await reader.fill()).length > 0) job.damage('mp4: the fragments end in bytes that are cut or damaged.');
        break;
      }
      if (header.type === 'mdat') yield* this.#readSamples(cursor, position + header.bytes);
      if (header.type === 'moof') {
        const body = await readBody(reader, header);
        yield* this.#readSamples(cursor, Infinity);
        const fragment = parseFragment(body, position, id, this.#movie.fragmentDefaults ?? new Map(), job);
        if (fragment.isBroken || body.length < header.bytes - header.headerBytes) {
          job.damage("mp4: a fragment's index is cut or damaged.");
        }
        cursor = new FragmentCursor(fragment, pcmFrameBytes(track));
        if (isFirst && !cursor.done) {
          // A stream that is joined late has left its delay behind.
          this.#batch.position = Math.min(0, this.#batch.position + clock.frames(fragment.startTicks ?? 0));
          isFirst = false;
        }
      }
      position += header.bytes;
    }
    yield* this.#readSamples(cursor, Infinity);
  }

  /** The cursor's samples that start before `limit` in the file. */
  async *#readSamples(cursor: SampleCursor, limit: number): AsyncGenerator<PacketBatch> {
    const reader = this.#reader;
    if (this.#isSkipping) this.#skip(cursor);
    while (!cursor.done && cursor.offset < limit && !this.#hasStopped) {
      this.#isSkipping = false;
      await reader.seek(cursor.offset);
      const held = await reader.fill(cursor.size);
      if (this.#heldBack) yield { ...this.#heldBack, endPosition: this.#endPosition };
      this.#heldBack = undefined;
      if (cursor.entry !== this.#entry) this.#changeEntry(cursor.entry);
      if (reader.position !== cursor.offset || held.length < cursor.size) {
        this.#stop(CUT);
        // Of PCM, the whole frames that are there still count.
        if (pcmFrameBytes(this.#batch.track) > 0) this.#split(this.#batch, held, 0, held.length, 0);
        yield this.#batch.take(held, this.#endPosition);
        return;
      }
      const unplayedFrames = this.#collect(cursor, held);
      const batch = this.#batch.take(held, this.#endPosition);
      const last = batch.sizes.length - 1;
      if (unplayedFrames > 0) {
        const endPosition = Math.min(this.#end, this.#batch.position - unplayedFrames);
        this.#heldBack = { ...sliceBatch(batch, last), endPosition };
      }
      yield this.#heldBack ? sliceBatch(batch, 0, last) : batch;
      this.#hasStopped ||= this.#batch.position >= this.#end;
      if (this.#spanBytes > (reader.size ?? reader.position + held.length)) {
        this.#stop('mp4: the index is broken: it lists more audio than the file holds.');
      }
    }
  }

  /** AAC-LC packets without a spectrum, which also bring out what the decoder still holds. */
  #silence(): PacketBatch {
    const batch = this.#batch;
    const { channels, packetFrames = 1024 } = batch.track;
    // One element whose every field is 0: a tag, a pair's window flag, and 22 bits for each channel. Then the end.
    const packet = new BitWriter()
      .write(3, channels - 1)
      .write(3 + 23 * channels, 0)
      .write(3, 7)
      .toBytes();
    while (batch.position + batch.frames < this.#end && batch.count < MAX_SILENT_PACKETS)
      batch.add(0, packet.length, packetFrames);
    this.#isSkipping = false;
    return batch.take(packet, this.#end);
  }

  get #endPosition(): number | undefined {
    return this.#end === Infinity ? undefined : this.#end;
  }

  #stop(message: string): void {
    this.#hasStopped = true;
    this.#job.damage(message);
  }

  /** Passes over samples by the index alone, as long as that tells exactly what they decode to. */
  #skip(cursor: SampleCursor): void {
    const { clock } = this.#audio;
    const fileBytes = this.#reader.size ?? Infinity;
    const batch = this.#batch;
    while (!cursor.done && cursor.offset + cursor.size <= fileBytes) {
      const frames = clock.decodedFrames(cursor.ticks);
      if (frames === 0 || batch.position + frames > this.#skipTo) return;
      // A shortened last sample is read, since it may end the audio.
      if (clock.playedFrames(frames, cursor.ticks) < frames && cursor.isLast) return;
      batch.position += frames;
      this.#advance(cursor);
    }
  }

  /** Adds the samples that lie in `held`. If the last of them ends the cursor's and is shortened, returns by how much. */
  #collect(cursor: SampleCursor, held: Buffer): number {
    const { clock } = this.#audio;
    const batch = this.#batch;
    const base = cursor.offset;
    for (;;) {
      const [before, ticks] = [batch.frames, cursor.ticks];
      this.#split(batch, held, cursor.offset - base, cursor.size, clock.frames(ticks));
      this.#advance(cursor);
      if (cursor.done) return batch.frames - before - clock.playedFrames(batch.frames - before, ticks);
      const isHeld = cursor.offset >= base && cursor.offset + cursor.size <= base + held.length;
      const isFull = batch.count >= MAX_BATCH_PACKETS || batch.position + batch.frames >= this.#end;
      if (!isHeld || isFull || cursor.entry !== this.#entry) return 0;
    }
  }

  #advance(cursor: SampleCursor): void {
    this.bytes += cursor.size;
    this.#spanBytes += cursor.size;
    this.#job.checkLimit('tableEntries', ++this.#samples, 'mp4: the number of samples');
    cursor.advance();
  }

  #changeEntry(index: number): void {
    const [before, next] = [this.#audio.entries[this.#entry], this.#audio.entries[index]];
    this.#entry = index;
    if (!next || next === before) return;
    const { position, track } = this.#batch;
    const scale = next.sampleRate / track.sampleRate;
    this.#end = Math.round((this.#end - Math.max(0, position)) * scale);
    this.#batch = new BatchBuilder({ ...next }, Math.round(Math.min(0, position) * scale));
    this.#split = packetSplitter(next);
  }
}
