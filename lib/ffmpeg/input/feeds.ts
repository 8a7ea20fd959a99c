// Gives each reader of an input stream its audio or its packets, as the input's options select them.
import { loadCodec } from '../../codecs/registry.js';
import type { AudioFormat } from '../../core/audio.js';
import type { PacketStream } from '../../core/packets.js';
import type { FilterStream } from '../../filters/graph.js';
import type { MixRules } from '../../filters/mix-matrix.js';
import { sampleFormatOf } from '../../filters/syntax/sample-formats.js';
import { trim } from '../../filters/trim.js';
import { decodeInput } from '../../pipeline/decoding.js';
import type { OpenInput } from '../../pipeline/input.js';
import { Failure } from '../log.js';
import type { Context } from '../program.js';
import { durationOf, type InputFile, type InputStream } from './file.js';

/** In seconds. */
export interface Span {
  start: number;
  duration: number;
}

export const WHOLE: Span = { start: 0, duration: Infinity };

/** The part `inner` of the part `outer`. */
export const within = (outer: Span, inner: Span): Span => ({
  start: outer.start + inner.start,
  duration: Math.max(0, Math.min(inner.duration, outer.duration - inner.start)),
});

/** What `-ss`, `-sseof`, `-t` and `-to` select of an input. */
export function spanOf(file: InputFile): Span {
  const { options, url } = file;
  const span = options.range();
  const fromEnd = options.text('ss') === undefined ? options.time('sseof') : undefined;
  if (fromEnd === undefined) return span;
  if (fromEnd >= 0) throw new Failure('-sseof value must be negative; aborting');
  const length = durationOf(file);
  if (length === undefined) throw new Failure(`Cannot use -sseof, duration of ${url} not known`);
  const start = Math.max(0, length + fromEnd);
  return { start, duration: options.text('t') === undefined ? Math.max(0, span.duration - start) : span.duration };
}

/** How many times real time the input is read at, or 0 for as fast as possible. */
export const readRateOf = ({ options }: InputFile): number =>
  options.number('readrate', 0) || Number(options.boolean('re') ?? 0);

/** The frames that ffmpeg's decoders give at a time. */
const PACKET_FRAMES: Record<string, number> = { mp3: 1152, mp2: 1152, mp1: 384, opus: 960, flac: 4096, alac: 4096 };

export function cut<Stream extends FilterStream>(stream: Stream, { start, duration }: Span): Stream {
  const toFrames = (seconds: number): number => Math.round(seconds * stream.format.sampleRate);
  return { ...stream, ...trim(stream, toFrames(start), toFrames(duration)) };
}

async function openPass(stream: InputStream, context: Context): Promise<OpenInput> {
  const { read, options } = stream.file;
  const input = (await read?.(stream, context.job)) as OpenInput;
  const repeats = options.integer('stream_loop', -1);
  return repeats
    ? (await import('./looping.js')).looped(input, stream, repeats < 0 ? Infinity : repeats, context.job)
    : input;
}

/** The sample format that ffmpeg's decoder would give. */
export async function decodedSampleFormat({ track, generated }: InputStream): Promise<FilterStream['sampleFormat']> {
  if (generated || !track) return generated?.sampleFormat ?? 'fltp';
  return sampleFormatOf((await loadCodec(track.codec, 'decoder')).decoder(track).precision);
}

/** The part `span` of what the input's options select. `conversion` is done while decoding, which saves a stage. */
export async function readAudio(
  stream: InputStream,
  span: Span,
  context: Context,
  conversion: Partial<AudioFormat> & { mixRules?: MixRules } = {},
): Promise<FilterStream> {
  const { file, generated, track } = stream;
  const rate = readRateOf(file);
  const range = within(spanOf(file), span);
  let audio = generated && cut(generated, range);
  if (!audio) {
    const pcm = await decodeInput(await openPass(stream, context), { ...range, ...conversion }, context.job);
    const packetFrames = track?.packetFrames ?? PACKET_FRAMES[stream.codec] ?? 1024;
    audio = { ...pcm, sampleFormat: sampleFormatOf(pcm.precision), startSeconds: 0, packetFrames };
  }
  return rate ? (await import('./pacing.js')).paceAudio(audio, rate, context.job) : audio;
}

export async function readCopy(
  stream: InputStream,
  span: Span,
  trimsStart: boolean,
  context: Context,
): Promise<PacketStream> {
  const { copyPackets } = await import('../../pipeline/copying.js');
  const rate = readRateOf(stream.file);
  const packets = await copyPackets(
    await openPass(stream, context),
    within(spanOf(stream.file), span),
    trimsStart,
    context.job,
  );
  return rate ? (await import('./pacing.js')).pacePackets(packets, rate, context.job) : packets;
}
