/** The entropy decoder of RFC 6716 §4.1, as far as the flags at the start of a frame need it. */
export class RangeDecoder {
  private readonly bytes: Uint8Array;
  private readonly end: number;
  private at: number;
  private lastByte: number;
  private range = 128;
  private value: number;

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.lastByte = this.nextByte();
    this.value = 127 - (this.lastByte >> 1);
    this.renormalize();
  }

  /** A binary symbol that is set with probability 2 ** -`logProbability`. */
  flag(logProbability: number): boolean {
    const share = this.range >>> logProbability;
    const isSet = this.value < share;
    if (isSet) {
      this.range = share;
    } else {
      this.value -= share;
      this.range -= share;
    }
    this.renormalize();
    return isSet;
  }

  private nextByte(): number {
    return this.at < this.end ? this.bytes[this.at++] : 0;
  }

  private renormalize(): void {
    while (this.range <= 2 ** 23) {
      // The stream is read one bit out of step with its bytes.
      const byte = this.nextByte();
      const symbol = ((this.lastByte & 1) << 7) | (byte >> 1);
      this.lastByte = byte;
      this.value = ((this.value << 8) | (255 - symbol)) & 0x7fffffff;
      this.range *= 256;
    }
  }
}
