// Apple Lossless's "magic cookie", and the header of its packets.
import { asBuffer, hasText } from '../../core/bytes.js';
import { malformed, unsupported } from '../../core/errors.js';
import { layoutOf, SPEAKER } from '../../core/layout.js';
import type { Track } from '../../core/packets.js';

const CONFIG_BYTES = 24;
const WRAPPER_BYTES = 12;
/** Encoders use 4096. */
const MAX_PACKET_FRAMES = 1 << 16;

const { FL, FR, FC, LFE, BL, BR, FLC, FRC, BC, SL, SR } = SPEAKER;

/** The speakers in the order of the stream, by channel count less one. */
export const ALAC_SPEAKERS: readonly (readonly number[])[] = [
  [FC],
  [FL, FR],
  [FC, FL, FR],
  [FC, FL, FR, BC],
  [FC, FL, FR, BL, BR],
  [FC, FL, FR, BL, BR, LFE],
  [FC, FL, FR, SL, SR, BC, LFE],
  [FC, FLC, FRC, FL, FR, BL, BR, LFE],
];

export interface AlacConfig {
  packetFrames: number;
  bitsPerSample: number;
  /** The three settings of the adaptive Rice code. */
  historyGain: number;
  initialHistory: number;
  maxRiceBits: number;
  channels: number;
  sampleRate: number;
}

/** The 24 bytes of the cookie, without the `frma` and `alac` headers that older writers put around them. */
function unwrap(cookie: Uint8Array = new Uint8Array()): Buffer {
  let offset = 0;
  for (const type of ['frma', 'alac']) if (hasText(cookie, offset + 4, type)) offset += WRAPPER_BYTES;
  if (cookie.length < offset + CONFIG_BYTES) throw malformed("alac: the decoder's set-up is missing or cut.");
  return asBuffer(cookie).subarray(offset, offset + CONFIG_BYTES);
}

export function parseAlacConfig(cookie: Uint8Array | undefined): AlacConfig {
  const bytes = unwrap(cookie);
  const [version, bitsPerSample, historyGain, initialHistory, maxRiceBits, channels] = bytes.subarray(4);
  const [packetFrames, sampleRate] = [bytes.readUInt32BE(0), bytes.readUInt32BE(20)];
  if (version !== 0) throw unsupported(`alac: the stream has version ${version}, which is not defined.`);
  if (![16, 20, 24, 32].includes(bitsPerSample)) throw malformed(`alac: a sample cannot have ${bitsPerSample} bits.`);
  if (!ALAC_SPEAKERS[channels - 1]) throw malformed(`alac: a stream cannot have ${channels} channels.`);
  if (packetFrames < 1 || packetFrames > MAX_PACKET_FRAMES) {
    throw malformed(`alac: a packet cannot have ${packetFrames} frames.`);
  }
  return { packetFrames, bitsPerSample, historyGain, initialHistory, maxRiceBits, channels, sampleRate };
}

export function alacTrack(cookie: Uint8Array | undefined): Track {
  const { sampleRate, channels, bitsPerSample, packetFrames } = parseAlacConfig(cookie);
  const layout = layoutOf(ALAC_SPEAKERS[channels - 1]);
  return { codec: 'alac', sampleRate, channels, layout, bitsPerSample, packetFrames, config: unwrap(cookie) };
}

/** A packet has `packetFrames`, unless bit 19 of its first element says that a count follows from bit 23. */
export function alacPacketFrames(data: Buffer, offset: number, size: number, packetFrames: number): number {
  if (size < 7 || !(data[offset + 2] & 0x10)) return packetFrames;
  const frames = data.readUInt32BE(offset + 3) >>> 1;
  return frames > 0 && frames <= packetFrames ? frames : packetFrames;
}
