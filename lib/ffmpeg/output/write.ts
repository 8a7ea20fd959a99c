// Writes one output file.
import type { MuxOptions } from '../../containers/container.js';
import type { Metadata, Picture } from '../../core/metadata.js';
import { audioEnd, type PacketStream } from '../../core/packets.js';
import { mux } from '../../pipeline/muxing.js';
import type { Target } from '../../pipeline/target.js';
import type { Options } from '../arguments/options.js';
import type { OutputFormat } from '../formats.js';
import { Failure } from '../log.js';
import type { Context } from '../program.js';
import type { Flow } from './audio.js';
import { openOutput } from './destinations.js';
import { muxedMetadata } from './metadata.js';
import { audioOf, isSegmented, type OutputPlan } from './plan.js';

/** How far an output has come. */
export interface Written {
  seconds: number;
  /** Absent where no one file is written. */
  bytes?: number;
}

/** An output whose packets are ready to be read. */
export interface Output extends Omit<Metadata, 'pictures'> {
  plan: OutputPlan;
  flows: Flow[];
  /** Whether the file should appear as soon as it has audio, rather than when it is whole. */
  growsInPlace: boolean;
  report(written: Written): void;
}

/** Checks an output's options and opens its file. The function that it gives does the writing. */
export type Prepare = (output: Output, context: Context) => Promise<() => Promise<void>>;

const FRAGMENTING_FLAGS = ['frag_keyframe', 'empty_moov', 'delay_moov', 'dash', 'cmaf', 'frag_every_frame'];

export function muxOptions({ name }: OutputFormat, options: Options): MuxOptions {
  if (name === 'wav' && options.choice('rf64', { auto: false, never: false, always: true })) {
    throw new Failure('-rf64 always is not supported. A file becomes RF64 when it passes 4 GiB.');
  }
  const flags = options.flags('movflags');
  const isFragmented = FRAGMENTING_FLAGS.some((flag) => flags.has(flag)) || Boolean(options.number('frag_duration'));
  const id3Version = options.choice('id3v2_version', { 0: undefined, 3: 3, 4: 4 } as const);
  const pageMicroseconds = options.number('page_duration', 0);
  return {
    fragmented: isFragmented || (flags.has('faststart') ? false : undefined),
    id3Version: name !== 'adts' ? id3Version : options.boolean('write_id3v2') ? 4 : undefined,
    xing: options.boolean('write_xing') === false ? false : undefined,
    pageDuration: pageMicroseconds ? pageMicroseconds / 1e6 : undefined,
  };
}

const prepareFile: Prepare = async (output, context) => {
  const { plan, flows, growsInPlace, report } = output;
  const [{ packets }] = flows;
  const request = {
    target: plan.target as Target,
    metadata: muxedMetadata(plan, output),
    options: muxOptions(plan.container, plan.options),
  };
  const { sink, commit, reveal } = await openOutput(plan.url, context);
  const progress = (frames: number): void =>
    report({ seconds: frames / packets.track.sampleRate, bytes: sink.position });
  async function* revealing(): PacketStream['batches'] {
    for await (const batch of packets.batches) {
      yield batch;
      await reveal?.();
    }
  }
  return async () => {
    progress(
      await mux(
        growsInPlace ? { ...packets, batches: revealing() } : packets,
        { ...request, sink, onFrames: progress },
        context.job,
      ),
    );
    if (plan.container.name === 'mp3' && plan.options.boolean('write_id3v1')) {
      await sink.write((await import('../../containers/tags/id3v1-writer.js')).writeId3v1(request.metadata.tags));
    }
    await commit();
  };
};

const prepareNull: Prepare = async ({ flows, report }) => {
  let seconds = 0;
  const drain = async ({ packets, release }: Flow): Promise<void> => {
    for await (const batch of packets.batches) {
      seconds = Math.max(seconds, audioEnd(batch) / packets.track.sampleRate);
      report({ seconds });
    }
    await release?.();
  };
  return async () => void (await Promise.all(flows.map(drain)));
};

/** An ffmetadata file or a picture. */
const prepareDocument: Prepare = async ({ plan, tags, chapters, report }, context) => {
  const isText = plan.format.name === 'ffmetadata';
  const streams = audioOf(plan).map((stream) => stream.tags);
  const bytes = isText
    ? Buffer.from((await import('../ffmetadata.js')).writeFfmetadata({ tags, streams, chapters }))
    : (plan.streams[0].picture as Picture).data;
  const isNumbered = plan.format.name === 'image2' && !plan.options.boolean('update');
  const url = isNumbered ? ((await import('./names.js')).numbered(plan.url, 1) ?? plan.url) : plan.url;
  const { sink, commit } = await openOutput(url, context);
  return async () => {
    await sink.write(bytes);
    await commit();
    report({ seconds: 0, bytes: bytes.length });
  };
};

export async function prepareOutput(output: Output, context: Context): ReturnType<Prepare> {
  const { format } = output.plan;
  if (format.name === 'hls') return (await import('./hls.js')).prepareHls(output, context);
  if (isSegmented(format)) return (await import('./segment.js')).prepareSegments(output, context);
  return (format.name === 'null' ? prepareNull : format.writer ? prepareFile : prepareDocument)(output, context);
}
