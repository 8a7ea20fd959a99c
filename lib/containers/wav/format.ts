// The `fmt ` chunk.
import { LINEAR_PCM, type LinearPcm, linearPcmName } from '../../codecs/pcm/formats.js';
import { concat, u16le, u32le } from '../../core/bytes.js';
import { malformed } from '../../core/errors.js';
import { formatOf, type Track } from '../../core/packets.js';

const TAG_PCM = 1;
const TAG_FLOAT = 3;
const TAG_EXTENSIBLE = 0xfffe;
/** What follows the format tag in the subformat GUID of WAVEFORMATEXTENSIBLE. */
const GUID_TAIL = Buffer.from('000000001000800000aa00389b71', 'hex');

export function parseFormat(chunk: Buffer): Track {
  if (chunk.length < 16) throw malformed('wav: the fmt chunk is cut.');
  const isExtensible = chunk.readUInt16LE(0) === TAG_EXTENSIBLE && chunk.length >= 40;
  const tag = chunk.readUInt16LE(isExtensible ? 24 : 0);
  const bits = 8 * Math.ceil(chunk.readUInt16LE(14) / 8);
  const isLinear = tag === TAG_PCM || tag === TAG_FLOAT;
  return {
    codec: isLinear
      ? linearPcmName({ bits, float: tag === TAG_FLOAT, bigEndian: false, unsigned: bits === 8 })
      : `WAVE format 0x${tag.toString(16)}`,
    channels: chunk.readUInt16LE(2),
    sampleRate: chunk.readUInt32LE(4),
    bitrate: 8 * chunk.readUInt32LE(8),
    bitsPerSample: chunk.readUInt16LE(isExtensible ? 18 : 14),
    layout: isExtensible ? chunk.readUInt32LE(20) : undefined,
  };
}

export function writeFormat(track: Track): Buffer {
  const { bits, float } = LINEAR_PCM[track.codec] as LinearPcm;
  const { sampleRate, channels, layout } = formatOf(track);
  const tag = float ? TAG_FLOAT : TAG_PCM;
  const frameBytes = (channels * bits) / 8;
  const common = concat(u16le(channels), u32le(sampleRate, sampleRate * frameBytes), u16le(frameBytes, bits));
  // The plain form is defined for mono and stereo only, and for integers of up to 16 bits.
  if (channels <= 2 && float) return concat(u16le(tag), common, u16le(0));
  if (channels <= 2 && bits <= 16) return concat(u16le(tag), common);
  return concat(u16le(TAG_EXTENSIBLE), common, u16le(22, bits), u32le(layout), u16le(tag), GUID_TAIL);
}
