// Builds the Xing frame, with LAME's extension for the delay and the padding.
import { MPEG_HEADER_BYTES, type MpegHeader, mpegKilobits, parseMpegHeader } from '../../codecs/mp3/header.js';
import { concat, latin1, u8, u16be, u24be, u32be } from '../../core/bytes.js';
import { type PacketBatch, payloadOf, type Track } from '../../core/packets.js';
import { DECODER_DELAY_FRAMES, LAME_TAG_BYTES, lameCrc, XING_TOC_BYTES } from './xing.js';

const MAX_TRIM_FRAMES = 0xfff;
export const MAX_DELAY_FRAMES = MAX_TRIM_FRAMES + DECODER_DELAY_FRAMES;
const XING_BYTES = 20 + XING_TOC_BYTES;
const MAX_MARKS = 1024;
const RATES = [44_100, 48_000, 32_000, 22_050, 24_000, 16_000, 11_025, 12_000, 8000];

/** A frame of silence like `model`, with room for the tags. It has the model's bitrate if that is enough. */
function blankFrame(model: Uint8Array): { frame: Buffer; header: MpegHeader } {
  for (let index = Math.max(1, model[2] >> 4); ; index++) {
    const start = u8(0xff, model[1] | 1, (index << 4) | (model[2] & 0x0c), model[3] & 0xcf);
    const header = parseMpegHeader(start) as MpegHeader;
    if (header.packetBytes >= MPEG_HEADER_BYTES + header.sideInfoBytes + XING_BYTES + LAME_TAG_BYTES) {
      return { frame: Buffer.concat([start], header.packetBytes), header };
    }
  }
}

/** A layer III header for a track that has no packet to take one from. */
export function modelHeader({ sampleRate, channels }: Track): Buffer {
  const index = Math.max(0, RATES.indexOf(sampleRate));
  return u8(0xff, [0xfb, 0xf3, 0xe3][Math.floor(index / 3)], 0x10 | ((index % 3) << 2), channels === 1 ? 0xc0 : 0x40);
}

/** Follows the frames of a stream, and describes them at the end. */
export class XingWriter {
  readonly #blank: Buffer;
  readonly #header: MpegHeader;
  readonly #bitrateIndex: number;
  #isConstant = true;
  #packets = 0;
  #bytes = 0;
  #crc = 0;
  /** The offset of every `#stride`th frame. */
  #marks: number[] = [];
  #stride = 1;

  /** `model` starts with a layer III header of the stream. */
  constructor(model: Uint8Array) {
    ({ frame: this.#blank, header: this.#header } = blankFrame(model));
    this.#bitrateIndex = model[2] >> 4;
  }

  get frameBytes(): number {
    return this.#blank.length;
  }

  add(batch: PacketBatch): void {
    const { data, offsets, sizes } = batch;
    for (let index = 0; index < sizes.length; index++) {
      if (sizes[index] === 0) continue;
      if (this.#packets++ % this.#stride === 0) this.#marks.push(this.#bytes);
      if (this.#marks.length === MAX_MARKS) {
        this.#marks = this.#marks.filter((_, mark) => mark % 2 === 0);
        this.#stride *= 2;
      }
      this.#isConstant &&= data[offsets[index] + 2] >> 4 === this.#bitrateIndex;
      this.#bytes += sizes[index];
    }
    this.#crc = lameCrc(payloadOf(batch), this.#crc);
  }

  /**
   * The Xing frame. LAME's fields cannot state less delay than the decoder's own, so a stream with less that
   * has something to trim gets a frame of silence as well, to be trimmed with it.
   */
  finish(delayFrames: number, frames: number): Buffer {
    const { packetFrames, sideInfoBytes, version } = this.#header;
    const paddingFrames = Math.max(0, this.#packets * packetFrames - delayFrames - frames);
    const hasTrims = delayFrames > 0 || paddingFrames > 0;
    const silence = hasTrims && delayFrames < DECODER_DELAY_FRAMES ? [this.#silence()] : [];
    const lead = (1 + silence.length) * this.frameBytes;
    const bytes = Math.min(lead + this.#bytes, 2 ** 32 - 1);
    const toc = Array.from({ length: XING_TOC_BYTES }, (_, percent) => {
      const mark = this.#marks[Math.floor((percent * this.#packets) / 100 / this.#stride)] ?? 0;
      return percent === 0 ? 0 : Math.floor((256 * (lead + mark)) / (lead + this.#bytes + 1));
    });
    const frame = Buffer.from(this.#blank);
    const start = MPEG_HEADER_BYTES + sideInfoBytes;
    const name = latin1(this.#isConstant ? 'Info' : 'Xing');
    concat(name, u32be(15, this.#packets + silence.length, bytes), u8(...toc), u32be(0)).copy(frame, start);
    if (!hasTrims) return frame;
    const delay = delayFrames + silence.length * packetFrames - DECODER_DELAY_FRAMES;
    const trims = u24be(delay * 0x1000 + Math.min(paddingFrames + DECODER_DELAY_FRAMES, MAX_TRIM_FRAMES));
    const kilobits = this.#isConstant ? Math.min(255, mpegKilobits(version, 3)[this.#bitrateIndex]) : 0;
    // Players look for LAME's name before they trust the trims. The gains, flags and preset are left unknown.
    const opening = concat(latin1('LAME3.100'), u8(this.#isConstant ? 1 : 0), Buffer.alloc(10), u8(kilobits));
    const tag = concat(opening, trims, Buffer.alloc(4), u32be(bytes), u16be(this.#crc));
    const crcAt = start + XING_BYTES + tag.copy(frame, start + XING_BYTES);
    frame.writeUInt16BE(lameCrc(frame.subarray(0, crcAt)), crcAt);
    return concat(frame, ...silence);
  }

  /** It ends with its own checksum, which leaves that of the audio after it as it is. */
  #silence(): Buffer {
    const frame = Buffer.from(this.#blank);
    frame.writeUInt16LE(lameCrc(frame.subarray(0, -2)), frame.length - 2);
    return frame;
  }
}
