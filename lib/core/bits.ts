import { malformed } from './errors.js';

/** Reads fields from the most significant bit down. */
export class BitReader {
  /** In bits. */
  position = 0;
  readonly #bytes: Uint8Array;
  readonly #what: string;

  /** `what` names the structure in the error for a read past its end, like "aac: the AudioSpecificConfig". */
  constructor(bytes: Uint8Array, what: string) {
    this.#bytes = bytes;
    this.#what = what;
  }

  get remaining(): number {
    return this.#bytes.length * 8 - this.position;
  }

  /** An unsigned field of up to 53 bits. */
  read(bits: number): number {
    let at = this.position;
    this.skip(bits);
    let value = 0;
    while (at < this.position) {
      const taken = Math.min(8 - (at & 7), this.position - at);
      value = value * (1 << taken) + ((this.#bytes[at >>> 3] >> (8 - (at & 7) - taken)) & ((1 << taken) - 1));
      at += taken;
    }
    return value;
  }

  flag(): boolean {
    return this.read(1) === 1;
  }

  skip(bits: number): void {
    if (bits > this.remaining) throw malformed(`${this.#what} ends too early.`);
    this.position += bits;
  }
}

/** Writes fields from the most significant bit down. */
export class BitWriter {
  /** In bits. */
  position = 0;
  readonly #bytes: number[] = [];

  /** An unsigned field of up to 53 bits. */
  write(bits: number, value: number): this {
    for (let bit = bits - 1; bit >= 0; bit--, this.position++) {
      const index = this.position >>> 3;
      this.#bytes[index] =
        (this.#bytes[index] ?? 0) | ((Math.floor(value / 2 ** bit) % 2) << (7 - (this.position & 7)));
    }
    return this;
  }

  /** Padded with zeros to a whole byte. */
  toBytes(): Buffer {
    return Buffer.from(this.#bytes);
  }
}
