// As much of AC-3 and E-AC-3 (ATSC A/52) as `probe` needs. There is no decoder.
import { BitReader } from '../core/bits.js';

export const AC3_HEADER_BYTES = 8;

const RATES = [48_000, 44_100, 32_000];
const KILOBITS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640];
const MAIN_CHANNELS = [2, 1, 2, 3, 3, 4, 4, 5];
const LAST_PLAIN_VERSION = 10;

/** From the low three bits of the audio coding mode, and the lowest bit of the LFE flag. */
export const ac3Channels = (mode: number, lowFrequency: number): number => MAIN_CHANNELS[mode & 7] + (lowFrequency & 1);

export interface Ac3Header {
  codec: 'ac3' | 'eac3';
  sampleRate: number;
  channels: number;
  packetBytes: number;
  /** 0 for a packet that only adds channels or programmes to the one before. */
  packetFrames: number;
}

function readPlain(bits: BitReader): Ac3Header | undefined {
  bits.skip(16);
  const [sampleRate, sizeCode] = [RATES[bits.read(2)], bits.read(6)];
  const kilobits = KILOBITS[sizeCode >> 1];
  if (!sampleRate || !kilobits) return undefined;
  bits.skip(8);
  const mode = bits.read(3);
  // Two bits each for the centre's level, the surrounds' level and Dolby Surround, where the mode has them.
  bits.skip(2 * (Number(mode % 2 === 1 && mode > 1) + Number(mode >= 4) + Number(mode === 2)));
  const words = Math.floor((96_000 * kilobits) / sampleRate) + (sampleRate === 44_100 ? sizeCode & 1 : 0);
  const channels = ac3Channels(mode, bits.read(1));
  return { codec: 'ac3', sampleRate, channels, packetBytes: 2 * words, packetFrames: 1536 };
}

function readEnhanced(bits: BitReader): Ac3Header | undefined {
  const [streamType, substream, words, rateCode, blockCode] = [2, 3, 11, 2, 2].map((width) => bits.read(width));
  const [sampleRate, blocks] = rateCode === 3 ? [RATES[blockCode] / 2, 6] : [RATES[rateCode], [1, 2, 3, 6][blockCode]];
  if (!sampleRate || 2 * (words + 1) < AC3_HEADER_BYTES) return undefined;
  const channels = ac3Channels(bits.read(3), bits.read(1));
  const packetFrames = streamType === 1 || substream > 0 ? 0 : 256 * blocks;
  return { codec: 'eac3', sampleRate, channels, packetBytes: 2 * (words + 1), packetFrames };
}

export function parseAc3Header(data: Uint8Array, offset: number): Ac3Header | undefined {
  if (offset + AC3_HEADER_BYTES > data.length || data[offset] !== 0x0b || data[offset + 1] !== 0x77) return undefined;
  const bits = new BitReader(data.subarray(offset + 2, offset + AC3_HEADER_BYTES), 'ac3: the header');
  return data[offset + 5] >> 3 <= LAST_PLAIN_VERSION ? readPlain(bits) : readEnhanced(bits);
}
