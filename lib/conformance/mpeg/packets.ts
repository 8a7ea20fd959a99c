import type { Audit } from '../audit.js';
import { BitReader, hex, u16be } from '../bytes.js';
import { crc16 } from '../crc.js';
import { type PacketChecker, type Stream, UNKNOWN_FRAMES } from '../stream.js';
import { readAllocation } from './allocation.js';
import { fixedFrameBytes, hasMpegSync, headerFault, type MpegHeader, readMpegHeader } from './header.js';

const LAYER2_MONO_ONLY_KBPS = [32, 48, 56, 80];
const LAYER2_MOST_MONO_KBPS = 192;

export const sideInfoBytes = ({ isMpeg1, channels }: MpegHeader): number =>
  isMpeg1 ? (channels === 1 ? 17 : 32) : channels === 1 ? 9 : 17;

/** The CRC covers the last two bytes of the header and `count` bits after the CRC itself. */
function frameCrc(bytes: Uint8Array, start: number, count: number): number {
  const wholeEnd = start + 6 + (count >> 3);
  let crc = crc16(bytes, start + 6, wholeEnd, crc16(bytes, start + 2, start + 4, 0xffff));
  for (let bit = 0; bit < (count & 7); bit++) {
    const isOdd = ((crc >> 15) ^ (bytes[wholeEnd] >> (7 - bit))) & 1;
    crc = ((crc << 1) ^ (isOdd ? 0x8005 : 0)) & 0xffff;
  }
  return crc;
}

export class MpegPackets implements PacketChecker {
  readonly stream: Stream;
  private readonly audit: Audit;
  private previous: MpegHeader | undefined;
  /** Bytes of main data that earlier frames left unused; unknown after damage. */
  private reservoirBytes: number | undefined;

  /** `isWhole` is false where a container may start the stream in mid-flow and trim the frames that cannot decode. */
  constructor(audit: Audit, isWhole: boolean) {
    this.audit = audit;
    this.stream = audit.stream('mp3', 0, 0);
    this.reservoirBytes = isWhole ? 0 : undefined;
    audit.applies('mpeg.sync', 'mpeg.truncated', 'mpeg.header', 'mpeg.format-change');
  }

  /** A container's packet holds one whole frame or more. */
  packet(bytes: Uint8Array, start: number, end: number, offset: number): number {
    let frames = 0;
    for (let at = start; at < end; ) {
      const header = at + 4 <= end ? readMpegHeader(bytes, at) : undefined;
      const size = header?.kbps ? fixedFrameBytes(header) : end - at;
      const frameOffset = offset + at - start;
      if (!header || at + size > end) {
        if (header)
          this.audit.fail('mpeg.truncated', frameOffset, `the frame needs ${size} bytes; ${end - at} are left`);
        else if (!this.badHeader(bytes, at, frameOffset))
          this.audit.fail('mpeg.sync', frameOffset, 'no frame starts here');
        this.gap();
        return UNKNOWN_FRAMES;
      }
      this.frame(header, bytes, at, at + size, frameOffset);
      frames += header.packetFrames;
      at += size;
    }
    return frames;
  }

  badHeader(bytes: Uint8Array, at: number, offset: number): boolean {
    const fault = hasMpegSync(bytes, at) && headerFault(bytes, at);
    if (fault) this.audit.fail('mpeg.header', offset, fault);
    return Boolean(fault);
  }

  gap(): void {
    this.reservoirBytes = undefined;
  }

  frame(header: MpegHeader, bytes: Uint8Array, start: number, end: number, offset: number): void {
    const { audit } = this;
    this.checkHeader(header, offset);
    if ((bytes[start + 3] & 3) === 2) audit.fail('mpeg.header', offset, 'emphasis 2 is reserved');
    const bits = new BitReader(bytes, start + (header.hasCrc ? 6 : 4), end);
    if (header.layer === 3) this.checkSideInfo(header, bits, offset);
    else readAllocation(bits, header)?.report(audit, offset);
    if (header.hasCrc && bits.left >= 0) {
      const [stated, actual] = [u16be(bytes, start + 4), frameCrc(bytes, start, bits.position)];
      if (stated === actual) audit.applies('mpeg.crc');
      else audit.fail('mpeg.crc', offset, `the CRC is ${hex(stated)}; the frame gives ${hex(actual)}`);
    }
    this.stream.add(end - start, header.packetFrames);
  }

  private checkHeader(header: MpegHeader, offset: number): void {
    const { audit, previous } = this;
    const { layer, sampleRate, channels, kbps } = header;
    if (previous?.layer !== layer || previous.sampleRate !== sampleRate) {
      if (layer === 3) audit.applies('mpeg.side-info', 'mpeg.reservoir', 'mpeg.main-data');
      else audit.applies('mpeg.allocation');
      if (previous) {
        const message = `layer ${layer} at ${sampleRate} Hz follows layer ${previous.layer} at ${previous.sampleRate} Hz`;
        audit.fail('mpeg.format-change', offset, message);
      } else {
        Object.assign(this.stream, { codec: `mp${layer}`, sampleRate, channels });
      }
    }
    if (layer === 2 && header.isMpeg1) {
      const isAllowed = channels === 1 ? kbps <= LAYER2_MOST_MONO_KBPS : !LAYER2_MONO_ONLY_KBPS.includes(kbps);
      if (isAllowed) audit.applies('mpeg.layer2-mode');
      else audit.fail('mpeg.layer2-mode', offset, `${kbps} kbit/s is not allowed with ${channels} channels`);
    }
    this.previous = header;
  }

  private checkSideInfo(header: MpegHeader, bits: BitReader, offset: number): void {
    const { audit, reservoirBytes } = this;
    const { isMpeg1, channels } = header;
    const backBytes = bits.read(isMpeg1 ? 9 : 8);
    // Private bits, and in MPEG-1 the scale factor selection.
    bits.skip(isMpeg1 ? (channels === 1 ? 9 : 11) : channels);
    let mainBits = 0;
    let fault: string | undefined;
    for (let part = 0; part < (isMpeg1 ? 2 : 1) * channels; part++) {
      mainBits += bits.read(12);
      const bigValues = bits.read(9);
      if (bigValues > 288) fault ??= `big_values is ${bigValues}; a granule has 288 pairs`;
      // Global gain and scalefac_compress.
      bits.skip(isMpeg1 ? 12 : 17);
      const isSwitched = bits.flag();
      if (isSwitched && bits.read(3) < 2) fault ??= 'window switching is on with the reserved block type 0';
      for (let region = 0; region < (isSwitched ? 2 : 3); region++) {
        const table = bits.read(5);
        if (bigValues > 0 && (table === 4 || table === 14)) fault ??= `Huffman table ${table} does not exist`;
      }
      // Subblock gains or region counts, then preflag (MPEG-1), scalefac_scale and count1table_select.
      bits.skip((isSwitched ? 9 : 7) + (isMpeg1 ? 3 : 2));
    }
    if (bits.left < 0) fault = 'the frame ends within its side information';
    if (fault) audit.fail('mpeg.side-info', offset, fault);
    if (reservoirBytes !== undefined && backBytes > reservoirBytes) {
      audit.fail(
        'mpeg.reservoir',
        offset,
        `main data starts ${backBytes} bytes back, where ${reservoirBytes} are free`,
      );
    }
    const spareBits = 8 * backBytes + bits.left - mainBits;
    if (spareBits < 0 && bits.left >= 0) {
      audit.fail('mpeg.main-data', offset, `main data runs ${-spareBits} bits past the end of the frame`);
    }
    // A frame without main data, such as a Xing header, leaves the reservoir as it is and adds its own bytes.
    if (mainBits === 0 && reservoirBytes !== undefined)
      this.reservoirBytes = reservoirBytes + Math.max(0, bits.left >> 3);
    else this.reservoirBytes = spareBits < 0 ? undefined : spareBits >> 3;
  }
}
