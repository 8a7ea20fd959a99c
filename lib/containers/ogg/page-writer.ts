import { CAPTURE_PATTERN, FIELD, FLAG, MAX_SEGMENT, NO_GRANULE, pageCrc } from './page.js';

/** Lays the packets of one logical stream into pages. */
export class PageWriter {
  readonly #serial: number;
  readonly #lacing = Buffer.allocUnsafe(MAX_SEGMENT);
  readonly #body = Buffer.allocUnsafe(MAX_SEGMENT * MAX_SEGMENT);
  #segments = 0;
  #bodyBytes = 0;
  #sequence = 0;
  #flags: number = FLAG.first;
  #granule = NO_GRANULE;
  #pages: Buffer[] = [];

  constructor(serial: number) {
    this.#serial = serial;
  }

  /** `granule` is the position at the packet's end. A packet is split only if no page could hold it whole. */
  add(packet: Uint8Array, granule: number): void {
    if (this.#segments + Math.floor(packet.length / MAX_SEGMENT) >= MAX_SEGMENT) this.endPage();
    let rest = packet;
    for (; rest.length >= this.#body.length; rest = rest.subarray(this.#body.length)) {
      this.#append(rest.subarray(0, this.#body.length));
      this.endPage();
      this.#flags = FLAG.continued;
    }
    this.#append(rest);
    this.#lacing[this.#segments++] = rest.length % MAX_SEGMENT;
    this.#granule = granule;
  }

  /** Does nothing if the page is empty. */
  endPage(): void {
    if (this.#segments > 0) this.#emit();
  }

  /** Ends the stream at `granule`, with an empty page if no packet is waiting. */
  endStream(granule: number): void {
    this.#flags |= FLAG.last;
    this.#granule = granule;
    this.#emit();
  }

  /** The pages that have ended since the last call. */
  take(): Buffer {
    return this.#pages.length === 1 ? this.#pages.splice(0)[0] : Buffer.concat(this.#pages.splice(0));
  }

  /** Adds the bytes, and the lacing values of their full segments. */
  #append(bytes: Uint8Array): void {
    this.#body.set(bytes, this.#bodyBytes);
    this.#bodyBytes += bytes.length;
    for (let left = bytes.length; left >= MAX_SEGMENT; left -= MAX_SEGMENT)
      this.#lacing[this.#segments++] = MAX_SEGMENT;
  }

  #emit(): void {
    const page = Buffer.allocUnsafe(FIELD.lacing + this.#segments + this.#bodyBytes);
    page.set(CAPTURE_PATTERN);
    page[FIELD.flags] = this.#flags;
    page.writeBigInt64LE(BigInt(this.#granule), FIELD.granule);
    page.writeUInt32LE(this.#serial, FIELD.serial);
    page.writeUInt32LE(this.#sequence++ >>> 0, FIELD.sequence);
    page[FIELD.segments] = this.#segments;
    this.#lacing.copy(page, FIELD.lacing, 0, this.#segments);
    this.#body.copy(page, FIELD.lacing + this.#segments, 0, this.#bodyBytes);
    page.writeInt32LE(pageCrc(page, 0, page.length), FIELD.crc);
    this.#pages.push(page);
    this.#segments = this.#bodyBytes = this.#flags = 0;
    this.#granule = NO_GRANULE;
  }
}
