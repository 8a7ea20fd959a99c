import type { Audit } from '../audit.js';
import { bitLength, LowBitReader, u16le, u32le } from '../bytes.js';

const HEADER_BYTES = 18;
/** The widest bandwidth index for each rate. 44.1 kHz runs the 48 kHz codec at a slower clock. */
const BANDWIDTH_BY_RATE: Record<number, number> = { 8000: 0, 16000: 1, 24000: 2, 32000: 3, 44100: 4, 48000: 4 };
/** LC3plus high resolution: the least and most bytes of a channel, by duration in microseconds and by rate. */
const HIGH_RESOLUTION_BYTES: Record<number, Record<number, [number, number]>> = {
  2500: { 48000: [27, 210], 96000: [31, 210] },
  5000: { 48000: [46, 375], 96000: [54, 375] },
  10000: { 48000: [78, 625], 96000: [93, 625] },
};
/** How many joint indexes the SNS quantiser has, for each value of the shape's high bit. */
const SNS_INDEXES = [14 * 2_390_004, 15_158_272 + 1_549_824];

interface Configuration {
  packetFrames: number;
  codedLines: number;
  widestBandwidth: number;
  bandwidthBits: number;
  canHaveTwoFilters: boolean;
  byteRange: [number, number];
}

function configure(sampleRate: number, durationUs: number, isHighResolution: boolean): Configuration | undefined {
  const packetFrames = ((sampleRate === 44100 ? 48000 : sampleRate) * durationUs) / 1e6;
  const common = { packetFrames, canHaveTwoFilters: durationUs >= 5000 };
  if (isHighResolution) {
    const byteRange = HIGH_RESOLUTION_BYTES[durationUs]?.[sampleRate];
    return byteRange && { ...common, codedLines: packetFrames, widestBandwidth: 4, bandwidthBits: 0, byteRange };
  }
  const widestBandwidth = BANDWIDTH_BY_RATE[sampleRate];
  if (widestBandwidth === undefined || ![2500, 5000, 7500, 10000].includes(durationUs)) return undefined;
  // Nothing above 20 kHz is coded.
  const codedLines = Math.min(packetFrames, durationUs / 25);
  return { ...common, codedLines, widestBandwidth, bandwidthBits: bitLength(widestBandwidth), byteRange: [20, 400] };
}

/** Side information is read from the last byte backwards. */
function checkSideInformation(
  audit: Audit,
  config: Configuration,
  bytes: Uint8Array,
  start: number,
  end: number,
): void {
  const bits = new LowBitReader(bytes, start, end, 'backwards');
  const { widestBandwidth, codedLines } = config;
  const bandwidth = config.bandwidthBits > 0 ? bits.read(config.bandwidthBits) : widestBandwidth;
  if (bandwidth > widestBandwidth) {
    audit.fail('lc3.bandwidth', start, `the bandwidth index is ${bandwidth}; the most is ${widestBandwidth}`);
    return;
  }
  const lines = 2 * (bits.read(bitLength(codedLines / 2 - 1)) + 1);
  if (lines > codedLines) {
    audit.fail('lc3.last-line', start, `${lines} lines are coded; the spectrum has ${codedLines}`);
    return;
  }
  // LSB mode, global gain, a flag for each TNS filter, pitch present, and the first stage of the SNS quantiser.
  bits.skip(1 + 8 + (config.canHaveTwoFilters && bandwidth >= 3 ? 2 : 1) + 1 + 10);
  const shape = bits.read(1);
  // The gain and the leading sign.
  bits.skip(2 + shape);
  const index = bits.read(25 - shape);
  if (index >= SNS_INDEXES[shape]) {
    audit.fail('lc3.sns-index', start, `the joint index is ${index}; the most is ${SNS_INDEXES[shape] - 1}`);
  }
}

function checkPacket(
  audit: Audit,
  config: Configuration,
  channels: number,
  bytes: Uint8Array,
  start: number,
  size: number,
): void {
  const [least, most] = config.byteRange;
  if (size < least * channels || size > most * channels) {
    audit.fail('lc3.packet-size', start, `${size} bytes are not ${least} to ${most} for each of ${channels} channels`);
    return;
  }
  // The first channels take the bytes that do not divide evenly.
  for (let channel = 0, at = start; channel < channels; channel++) {
    const end = at + Math.floor(size / channels) + (channel < size % channels ? 1 : 0);
    checkSideInformation(audit, config, bytes, at, end);
    at = end;
  }
}

export function checkLc3(audit: Audit, bytes: Uint8Array): void {
  const headerBytes = u16le(bytes, 2);
  const channels = u16le(bytes, 8);
  const expect = (holds: boolean, message: string): boolean => audit.expect(holds, 'lc3.header', 0, message);
  const isReadable =
    expect(headerBytes >= HEADER_BYTES && headerBytes <= bytes.length, 'the header is not whole') &&
    expect(channels > 0, 'the channel count is 0') &&
    expect(u16le(bytes, 12) === 0, 'the header asks for error protection');
  if (!isReadable) return;
  const sampleRate = 100 * u16le(bytes, 4);
  const durationUs = 10 * u16le(bytes, 10);
  const isHighResolution = headerBytes >= HEADER_BYTES + 2 && u16le(bytes, HEADER_BYTES) !== 0;
  const config = configure(sampleRate, durationUs, isHighResolution);
  const kind = `${durationUs / 1000} ms at ${sampleRate} Hz${isHighResolution ? ' in high resolution' : ''}`;
  audit.expect(config !== undefined, 'lc3.configuration', 0, `there is no configuration of ${kind}`);
  if (!config) return;

  const stream = audit.stream(isHighResolution || durationUs < 7500 ? 'lc3plus' : 'lc3', sampleRate, channels);
  audit.applies('lc3.truncated', 'lc3.packet-size', 'lc3.bandwidth', 'lc3.last-line', 'lc3.sns-index');
  for (let at = headerBytes; at < bytes.length; ) {
    const size = u16le(bytes, at);
    if (at + 2 + size > bytes.length) {
      audit.fail('lc3.truncated', at, `the packet needs ${size + 2} bytes; ${bytes.length - at} are left`);
      return;
    }
    checkPacket(audit, config, channels, bytes, at + 2, size);
    stream.add(size, config.packetFrames);
    at += 2 + size;
  }
  // A writer that cannot seek leaves the count at 0, or at its highest value.
  const statedFrames = u32le(bytes, 14);
  if (statedFrames === 0 || statedFrames === 0xffffffff) return;
  const message = `the header counts ${statedFrames} frames; the packets hold ${stream.frames}`;
  audit.expect(stream.frames >= statedFrames, 'lc3.length', 0, message);
}
