const SINES = Int32Array.from({ length: 64 }, (_, step) => Math.floor(2 ** 32 * Math.abs(Math.sin(step + 1))));
const ROTATIONS = Int32Array.from([7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21]);

/** RFC 1321. Web Crypto has no MD5, and this layer may not use Node's. */
export class Md5 {
  private readonly state = Int32Array.of(0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476);
  private readonly words = new Int32Array(16);
  private readonly pending = new Uint8Array(64);
  private total = 0;

  update(bytes: Uint8Array, length: number): void {
    const held = this.total % 64;
    this.total += length;
    let at = 0;
    if (held > 0) {
      at = Math.min(64 - held, length);
      this.pending.set(bytes.subarray(0, at), held);
      if (held + at < 64) return;
      this.compress(this.pending, 0);
    }
    for (; at + 64 <= length; at += 64) this.compress(bytes, at);
    this.pending.set(bytes.subarray(at, length));
  }

  digest(): Uint8Array {
    const padding = new Uint8Array(((119 - (this.total % 64)) % 64) + 9);
    padding[0] = 0x80;
    new DataView(padding.buffer).setBigUint64(padding.length - 8, BigInt(this.total) * 8n, true);
    this.update(padding, padding.length);
    return Uint8Array.from({ length: 16 }, (_, index) => this.state[index >> 2] >>> (8 * (index & 3)));
  }

  private compress(bytes: Uint8Array, start: number): void {
    const { state, words } = this;
    for (let index = 0, at = start; index < 16; index++, at += 4) {
      words[index] = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    }
    let a = state[0];
    let b = state[1];
    let c = state[2];
    let d = state[3];
    for (let step = 0; step < 64; step++) {
      let mixed: number;
      if (step < 16) mixed = ((b & c) | (~b & d)) + words[step];
      else if (step < 32) mixed = ((b & d) | (c & ~d)) + words[(5 * step + 1) & 15];
      else if (step < 48) mixed = (b ^ c ^ d) + words[(3 * step + 5) & 15];
      else mixed = (c ^ (b | ~d)) + words[(7 * step) & 15];
      const sum = (a + (mixed | 0) + SINES[step]) | 0;
      const rotation = ROTATIONS[((step >> 4) << 2) | (step & 3)];
      a = d;
      d = c;
      c = b;
      b = (b + ((sum << rotation) | (sum >>> (32 - rotation)))) | 0;
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
  }
}
