import { Fault } from '../audit.js';

const MAX_FRAME_BYTES = 1275;
const MAX_PACKET_FRAMES = 5760;

/** RFC 6716 §3.1: the duration at 48 kHz of one coded frame, for each configuration in the TOC byte. */
export const FRAMES_BY_CONFIG: readonly number[] = Array.from({ length: 32 }, (_, config) => {
  if (config < 12) return [480, 960, 1920, 2880][config % 4];
  return config < 16 ? 480 << (config % 2) : 120 << (config % 4);
});

/** Splits packets into their coded frames. The fields describe the packet that was split last. */
export class Framing {
  toc = 0;
  count = 0;
  readonly sizes = new Int32Array(48);
  dataStart = 0;
  paddingStart = 0;
  end = 0;
  private bytes: Uint8Array = new Uint8Array(0);
  private at = 0;
  private limit = 0;

  get frames(): number {
    return this.count * FRAMES_BY_CONFIG[this.toc >> 3];
  }

  split(bytes: Uint8Array, start: number, limit: number, selfDelimited: boolean): Fault | undefined {
    if (start >= limit) return new Fault('opus.r1', 'the packet is empty');
    this.bytes = bytes;
    this.limit = limit;
    this.at = start + 1;
    this.toc = bytes[start];
    const code = this.toc & 3;
    let variable = code === 2;
    let padding = 0;
    this.count = code === 0 ? 1 : 2;
    if (code === 3) {
      if (this.at === limit) return new Fault('opus.r6', 'the code 3 packet ends before its frame count');
      const countByte = bytes[this.at++];
      variable = countByte >= 0x80;
      this.count = countByte & 0x3f;
      if (this.count === 0 || this.frames > MAX_PACKET_FRAMES) {
        return new Fault('opus.r5', `the packet has ${this.count} frames, ${this.frames / 48} ms in all`);
      }
      if (countByte & 0x40) padding = this.readPadding();
    }

    const sizeRule = code === 2 ? 'opus.r4' : variable ? 'opus.r7' : 'opus.r6';
    const statedCount = variable ? this.count - 1 : 0;
    let statedBytes = 0;
    for (let index = 0; index < statedCount; index++) {
      this.sizes[index] = this.readLength();
      statedBytes += this.sizes[index];
    }
    const sharers = this.count - statedCount;
    const delimitedBytes = selfDelimited ? this.readLength() * sharers : 0;
    const spareBytes = limit - this.at - padding - statedBytes;
    if (spareBytes < delimitedBytes) {
      const message = `the lengths and padding need ${delimitedBytes - spareBytes} bytes more than the packet has`;
      return new Fault(selfDelimited ? 'opus.self-delimited' : sizeRule, message);
    }

    const sharedBytes = selfDelimited ? delimitedBytes : spareBytes;
    if (sharedBytes % sharers !== 0) {
      return new Fault(code === 1 ? 'opus.r3' : 'opus.r6', `${sharedBytes} bytes do not make ${sharers} equal frames`);
    }
    const size = sharedBytes / sharers;
    if (size > MAX_FRAME_BYTES)
      return new Fault('opus.r2', `a frame has ${size} bytes; the most is ${MAX_FRAME_BYTES}`);
    for (let index = statedCount; index < this.count; index++) this.sizes[index] = size;
    this.dataStart = this.at;
    this.paddingStart = this.at + statedBytes + sharedBytes;
    this.end = this.paddingStart + padding;
    return undefined;
  }

  /** Reading past the packet still moves on, so that the one size check in `split` sees it. */
  private nextByte(): number {
    return this.at++ < this.limit ? this.bytes[this.at - 1] : 0;
  }

  private readLength(): number {
    const first = this.nextByte();
    return first < 252 ? first : first + 4 * this.nextByte();
  }

  private readPadding(): number {
    for (let total = 0; ; total += 254) {
      const byte = this.nextByte();
      if (byte < 255) return total + byte;
    }
  }
}
