// Opus, one packet at a time on 16-bit samples, beside the other packages and a plain C loop over our own libopus.
import { readFileSync } from 'node:fs';
import { OpusDecoder, OpusEncoder } from '../dist/codecs/opus/index.js';
import { APPLICATIONS, SET } from '../dist/codecs/opus/requests.js';
import { OpusEncoder as CompatEncoder } from '../dist/compat/discord-opus.js';
import { run as runProgram } from '../scripts/support/project.mjs';
import {
  type BenchContext,
  buildNativePeer,
  figure,
  loadPeer,
  median,
  printTable,
  ratio,
  takeTurns,
} from './harness.js';
import { ffmpeg, music, prepared, RATE } from './material.js';

interface Setup {
  name: string;
  channels: number;
  frames: number;
  application: 'audio' | 'voip';
  bitrate: number;
  complexity: number;
}

const SETUPS: Setup[] = [
  { name: 'music, 20 ms, 96 kbit/s', channels: 2, frames: 960, application: 'audio', bitrate: 96_000, complexity: 10 },
  { name: 'speech, 20 ms, 24 kbit/s', channels: 1, frames: 960, application: 'voip', bitrate: 24_000, complexity: 10 },
  { name: 'music, 2.5 ms, 96 kbit/s', channels: 2, frames: 120, application: 'audio', bitrate: 96_000, complexity: 10 },
];

/** One packet's input, in the two forms that the contenders take. */
interface Block {
  bytes: Buffer;
  samples: Int16Array;
}

interface Coder {
  control(request: number, value: number): unknown;
  encode(block: Block): unknown;
  decode(packet: Buffer): unknown;
  close?(): void;
}

type Times = [encode: number, decode: number];
// biome-ignore lint/suspicious/noExplicitAny: the peers are optional, so their types may not be installed
type Peer = any;

function ours({ channels, frames, application, bitrate, complexity }: Setup): Coder {
  const encoder = new OpusEncoder({ sampleRate: RATE, channels, application, bitrate, complexity });
  const decoder = new OpusDecoder({ channels });
  const [packet, pcm] = [new Uint8Array(1500), new Int16Array(frames * channels)];
  return {
    control: () => undefined,
    encode: ({ samples }) => encoder.encodeInto(samples, packet),
    decode: (bytes) => decoder.decodeInto(bytes, pcm),
  };
}

function likeDiscord(codec: CompatEncoder): Coder {
  return {
    control: (request, value) => codec.applyEncoderCTL(request, value),
    encode: ({ bytes }) => codec.encode(bytes),
    decode: (packet) => codec.decode(packet),
  };
}

const PEERS: Record<string, (peer: Peer, setup: Setup) => Coder> = {
  '@discordjs/opus': (peer, { channels }) => likeDiscord(new peer.OpusEncoder(RATE, channels)),
  '@evan/opus'(peer, { channels }) {
    const [encoder, decoder] = [new peer.Encoder({ channels }), new peer.Decoder({ channels })];
    return {
      control: (request, value) => encoder.ctl(request, value),
      encode: ({ bytes }) => encoder.encode(bytes),
      decode: (packet) => decoder.decode(packet),
    };
  },
  opusscript(Codec, { channels, frames }) {
    const codec = new Codec(RATE, channels, APPLICATIONS.audio);
    return {
      control: (request, value) => codec.encoderCTL(request, value),
      encode: ({ bytes }) => codec.encode(bytes, frames),
      decode: (packet) => codec.decode(packet),
      close: () => codec.delete(),
    };
  },
};

function microsecondsEach<Item>(items: Item[], work: (item: Item) => unknown): number {
  const start = performance.now();
  for (const item of items) work(item);
  return (1000 * (performance.now() - start)) / items.length;
}

function audioFor(context: BenchContext, { channels }: Setup): string {
  const seconds = context.quick ? 2 : 20;
  if (channels === 2) return music(context, seconds, 's16le');
  const source = context.sources.find((path) => path.includes('speech-48k')) ?? context.sources[0];
  const format = ['-vn', '-ac', '1', '-ar', `${RATE}`, '-t', `${seconds}`, '-f', 's16le'];
  return prepared(context, 'speech.s16le', (path) => ffmpeg('-stream_loop', '-1', '-i', source, ...format, path));
}

function blocksOf(path: string, { channels, frames }: Setup): Block[] {
  const { buffer } = new Uint8Array(readFileSync(path));
  const size = 2 * channels * frames;
  return Array.from({ length: Math.floor(buffer.byteLength / size) }, (_, index) => ({
    bytes: Buffer.from(buffer, index * size, size),
    samples: new Int16Array(buffer, index * size, size / 2),
  }));
}

/** Every contender decodes the same packets. */
function contendersFor(context: BenchContext, setup: Setup, peers: [string, Peer][], loop: string) {
  const { channels, frames, application, bitrate, complexity } = setup;
  const path = audioFor(context, setup);
  const blocks = blocksOf(path, setup);
  const encoder = new OpusEncoder({ sampleRate: RATE, channels, application, bitrate, complexity });
  const packets = blocks.map(({ samples }) => encoder.encode(samples));
  const measure = (make: () => Coder) => (): Times => {
    const coder = make();
    coder.control(SET.application, APPLICATIONS[application]);
    coder.control(SET.bitrate, bitrate);
    coder.control(SET.complexity, complexity);
    const times: Times = [microsecondsEach(blocks, coder.encode), microsecondsEach(packets, coder.decode)];
    coder.close?.();
    return times;
  };
  const loopArguments = [path, channels, frames, APPLICATIONS[application], bitrate, complexity].map(String);
  return {
    ossicle: measure(() => ours(setup)),
    'compat/discord-opus': measure(() => likeDiscord(new CompatEncoder(RATE, channels))),
    ...Object.fromEntries(peers.map(([name, peer]) => [name, measure(() => PEERS[name](peer, setup))])),
    C: () => runProgram(loop, loopArguments, { stdio: 'pipe' }).split(' ').map(Number) as Times,
  };
}

export async function run(context: BenchContext): Promise<void> {
  const peers = Object.keys(PEERS)
    .map((name): [string, Peer] => [name, loadPeer(name)])
    .filter(([, peer]) => peer);
  const peerNames = peers.map(([name]) => name);
  const names = ['ossicle', 'compat/discord-opus', ...peerNames, 'C'];
  const loop = buildNativePeer('packet_loop');
  const rows: string[][] = [];
  for (const setup of SETUPS.filter(({ name }) => context.wants(name))) {
    const samples = await takeTurns<Times>(contendersFor(context, setup, peers, loop), context.rounds);
    for (const [index, direction] of ['Encode', 'Decode'].entries()) {
      const time = (name: string): number => median(samples[name].map((times) => times[index]));
      const againstPeers = peers.length > 0 ? ratio(Math.min(...peerNames.map(time)), time('ossicle')) : '';
      const figures = names.map((name) => figure(time(name)));
      rows.push([`${direction} ${setup.name}`, ...figures, againstPeers, ratio(time('C'), time('ossicle'))]);
    }
  }
  printTable('Opus, µs a packet', ['Job', ...names, 'Against the fastest peer', 'Against C'], rows);
}
