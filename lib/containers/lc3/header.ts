// The file format of liblc3's elc3 and dlc3: a header of 16-bit little-endian fields, then each packet after its size.
import { type Lc3Mode, lc3Mode, lc3ModeOf, lc3Track } from '../../codecs/lc3/mode.js';
import { concat, u16le, u32le } from '../../core/bytes.js';
import { malformed, unsupported } from '../../core/errors.js';
import type { Track } from '../../core/packets.js';

const SIGNATURE = 0xcc1c;
/** The header's size field may be larger: the first further field is the high-resolution flag. */
export const BASIC_HEADER_BYTES = 18;

export function parseHeader(header: Buffer): Track {
  const [rateIn100Hz, bitrateIn100, channels, durationIn10Us, errorProtection] = [4, 6, 8, 10, 12].map((offset) =>
    header.readUInt16LE(offset),
  );
  if (errorProtection !== 0) throw unsupported("lc3: the file uses LC3plus's error protection, which liblc3 lacks.");
  const highResolution = header.length >= BASIC_HEADER_BYTES + 2 && header.readUInt16LE(BASIC_HEADER_BYTES) !== 0;
  const sampleRate = 100 * rateIn100Hz;
  const mode = lc3Mode(sampleRate, 10 * durationIn10Us, highResolution);
  if (!mode) throw malformed(`lc3: there is no mode with ${durationIn10Us / 100} ms packets at ${sampleRate} Hz.`);
  return { ...lc3Track(sampleRate, channels, mode), bitrate: 100 * bitrateIn100, frames: header.readUInt32LE(14) };
}

export function writeHeader(track: Track, frames: number): Buffer {
  if (frames > 0xffffffff) throw unsupported('lc3: the header cannot state a length of 2^32 frames or more.');
  const { packetMicroseconds, highResolution } = lc3ModeOf(track) as Lc3Mode;
  const extension = highResolution ? u16le(1) : u16le();
  const bitrateIn100 = Math.min(Math.floor((track.bitrate ?? 0) / 100), 0xffff);
  return concat(
    u16le(SIGNATURE, BASIC_HEADER_BYTES + extension.length),
    u16le(track.sampleRate / 100, bitrateIn100, track.channels, packetMicroseconds / 10, 0),
    u32le(frames),
    extension,
  );
}
