// Joins inputs, filters and encoders into the packets of each output stream.
import { codecRules } from '../../codecs/registry.js';
import type { AudioFormat } from '../../core/audio.js';
import type { PacketStream } from '../../core/packets.js';
import { checkOptions } from '../../core/validate.js';
import { changeFormat, convert } from '../../filters/convert.js';
import { ffmpegMixRules, sampleFormatDistance } from '../../filters/graph/formats.js';
import type { FilterStream, FormatChoices } from '../../filters/graph.js';
import { layoutForCount, parseLayout } from '../../filters/syntax/layouts.js';
import type { SampleFormat } from '../../filters/syntax/sample-formats.js';
import { encodePcm, planEncoder } from '../../pipeline/encoding.js';
import { checkFormat } from '../../pipeline/input.js';
import type { Encoder } from '../encoders.js';
import { descriptorOf } from '../host.js';
import { cut, decodedSampleFormat, readAudio, readCopy, type Span, spanOf, WHOLE } from '../input/feeds.js';
import type { InputStream } from '../input/file.js';
import { Failure } from '../log.js';
import type { Context } from '../program.js';
import type { Filtering } from './filtering.js';
import { audioOf, type OutputPlan, type OutputStream } from './plan.js';

/** The packets of one output stream. */
export interface Flow {
  packets: PacketStream;
  /** What the encoder is given, in ffmpeg's terms. */
  sampleFormat?: SampleFormat;
  /** Lets go of the source, once the output needs no more. Filters that measure report then. */
  release?(): Promise<unknown>;
}

const nearest = <Value>(choices: readonly Value[], distance: (choice: Value) => number): Value =>
  choices.reduce((best, choice) => (distance(choice) < distance(best) ? choice : best));

/** What `-ar`, `-ac` and `-channel_layout` ask for. Zero is as good as nothing. */
function askedFormat({ options }: OutputStream): Partial<AudioFormat> {
  const layout = options.text('channel_layout');
  const sampleRate = options.integer('ar') || undefined;
  return {
    sampleRate,
    ...(layout ? parseLayout(layout, '-channel_layout') : { channels: options.integer('ac') || undefined }),
  };
}

/** The formats that an output stream's encoder may be given. */
export function formatChoices(stream: OutputStream): FormatChoices & Required<Pick<FormatChoices, 'sampleFormats'>> {
  const { sampleFormats, sampleRates, maxChannels, name } = stream.encoder as Encoder;
  const { sampleRate, channels, layout } = askedFormat(stream);
  const sampleFormat = stream.options.text('sample_fmt') as SampleFormat | undefined;
  if (sampleFormat && !sampleFormats.some((format) => format.replace(/p$/, '') === sampleFormat.replace(/p$/, ''))) {
    throw new Failure(`${name}: Specified sample format ${sampleFormat} is invalid or not supported`);
  }
  const counts = channels ? [channels] : maxChannels && Array.from({ length: maxChannels }, (_, index) => index + 1);
  return {
    sampleFormats: sampleFormat ? [sampleFormat] : sampleFormats,
    sampleRates: sampleRate ? [sampleRate] : sampleRates,
    layouts: counts
      ? counts.map((count) => (layout === undefined ? layoutForCount(count) : { channels: count, layout }))
      : undefined,
  };
}

/** What an output's `-ss`, `-t` and `-to` keep of audio whose first frame has the timestamp `firstSeconds`. */
function outputSpan({ options }: OutputPlan, firstSeconds: number, keepsTimestamps: boolean): Span {
  const { start, duration } = options.range();
  const late = keepsTimestamps ? Math.max(0, firstSeconds - start) : 0;
  return { start: Math.max(0, start - firstSeconds), duration: Math.max(0, duration - late) };
}

async function encode(audio: FilterStream, stream: OutputStream, { job, host }: Context): Promise<Flow> {
  const encoder = stream.encoder as Encoder;
  const asked = askedFormat(stream);
  const { sampleFormats, sampleRates, layouts } = formatChoices(stream);
  const sampleFormat = nearest(sampleFormats, (choice) => sampleFormatDistance(audio.sampleFormat, choice));
  const { sampleRate, channels } = audio.format;
  const layout = layouts && nearest(layouts, (choice) => Math.abs(choice.channels - channels));
  const format = changeFormat(audio.format, {
    sampleRate: sampleRates && nearest(sampleRates, (choice) => Math.abs(choice - sampleRate)),
    // The same count keeps its speakers, unless a layout is named.
    ...((layout?.channels !== channels || asked.layout !== undefined) && layout),
  });
  checkFormat(format, 'the output', job);
  const request = { codec: encoder.codec, options: {}, ...encoder.request?.(stream.options, format, sampleFormat) };
  checkOptions(request.options, await codecRules(encoder.codec), `${encoder.codec}.`);
  const planned = (await planEncoder({ format }, request)).format;
  if (asked.sampleRate && planned.sampleRate !== asked.sampleRate) {
    throw new Failure(`${encoder.name}: Specified sample rate ${asked.sampleRate} is not supported`);
  }
  if (asked.channels && planned.channels !== asked.channels) {
    throw new Failure(`${encoder.name}: Specified channel count ${asked.channels} is not supported`);
  }
  const rules = ffmpegMixRules(sampleFormat);
  const source = { ...audio, blocks: host.stop.until(audio.blocks) };
  return { sampleFormat, packets: await encodePcm(convert(source, format, job, rules), request, job, rules) };
}

/** The only reader of a stream has the decoder seek and convert for it. */
async function readDirectly(stream: OutputStream, span: Span, context: Context): Promise<FilterStream> {
  const source = stream.source as InputStream;
  const decoded = await decodedSampleFormat(source);
  const { sampleFormats, layouts } = formatChoices(stream);
  const mixRules = ffmpegMixRules(nearest(sampleFormats, (choice) => sampleFormatDistance(decoded, choice)));
  const asked = askedFormat(stream);
  const changesCount = asked.channels && asked.channels !== source.track?.channels;
  return readAudio(source, span, context, { ...asked, ...(changesCount && layouts?.[0]), mixRules });
}

export async function openFlows(
  plans: OutputPlan[],
  filtering: Filtering | undefined,
  keepsTimestamps: boolean,
  context: Context,
): Promise<Map<OutputStream, Flow>> {
  const { job, host } = context;
  const wanted = plans
    .filter(({ format }) => format.name !== 'ffmetadata')
    .flatMap((plan) => audioOf(plan).map((stream) => ({ plan, stream })));
  const decoded = wanted.flatMap(({ stream }) => (stream.encoder && stream.source) || []);
  const readers = [...decoded, ...new Set(filtering?.sources)];
  const copied = wanted.flatMap(({ stream }) => (!stream.encoder && stream.source) || []);
  for (const { file } of copied) file.isCopied = true;
  const passes = [...new Set(readers), ...copied];
  for (const { file } of passes) {
    if (!file.options.integer('stream_loop', -1))
      file.expectPasses?.(passes.filter((other) => other.file === file).length);
  }

  const firstSeconds = ({ file }: InputStream): number => (keepsTimestamps ? spanOf(file).start : 0);
  const readerCount = (source: InputStream): number => readers.filter((other) => other === source).length;
  const branches = new Map<InputStream, FilterStream[]>();
  /** A stream is decoded once, however many read it. */
  const branchOf = async (source: InputStream): Promise<FilterStream> => {
    if (!branches.has(source)) {
      const audio = { ...(await readAudio(source, WHOLE, context)), startSeconds: firstSeconds(source) };
      branches.set(source, (await import('../../filters/tee.js')).tee(audio, readerCount(source), job));
    }
    return branches.get(source)?.pop() as FilterStream;
  };

  const filtered = await filtering?.run(branchOf);
  const flows = new Map<OutputStream, Flow>();
  for (const { plan, stream } of wanted) {
    const source = stream.source as InputStream;
    const spanFrom = (seconds: number): Span => outputSpan(plan, seconds, keepsTimestamps);
    const fromGraph = filtered?.get(stream);
    let flow: Flow;
    if (!stream.encoder) {
      // An MP3 marks its start in a header that is filled in last, which a pipe does not allow.
      const canMark =
        plan.format === plan.container && !(plan.format.name === 'mp3' && descriptorOf(plan.url, 1) !== undefined);
      const trimsStart = canMark && plan.target?.writer.trimsStart === true;
      const packets = await readCopy(source, spanFrom(firstSeconds(source)), trimsStart, context);
      flow = { packets: { ...packets, batches: host.stop.until(packets.batches) } };
    } else if (!fromGraph && readerCount(source) === 1) {
      flow = await encode(await readDirectly(stream, spanFrom(firstSeconds(source)), context), stream, context);
    } else {
      const audio = fromGraph ?? (await branchOf(source));
      flow = await encode(cut(audio, spanFrom(audio.startSeconds)), stream, context);
      flow.release = async () => audio.blocks[Symbol.asyncIterator]().return?.();
    }
    const [packets, bytes] = [stream.options.integer('frames') ?? Infinity, plan.options.integer('fs') ?? Infinity];
    if (packets < Infinity || bytes < Infinity)
      flow.packets = (await import('./cutting.js')).limited(flow.packets, packets, bytes);
    flows.set(stream, flow);
  }
  return flows;
}
