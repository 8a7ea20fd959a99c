import type { Audit } from '../audit.js';
import { BitReader, u24be, u32be } from '../bytes.js';
import { type FrameSyntax, walkFrames } from '../mpeg/sync.js';
import { AAC_CHANNELS, AAC_RATES, type AacConfig } from './config.js';
import { AacPackets } from './packets.js';

const hasSync = (bytes: Uint8Array, at: number): boolean => bytes[at] === 0xff && bytes[at + 1] >= 0xf0;
const frameBytes = (bytes: Uint8Array, at: number): number => (u24be(bytes, at + 3) >> 5) & 0x1fff;
const blockCount = (bytes: Uint8Array, at: number): number => (bytes[at + 6] & 3) + 1;
/** With protection, the header ends with the position of each later block and a CRC. */
const headerBytes = (bytes: Uint8Array, at: number): number => (bytes[at + 1] & 1 ? 7 : 7 + 2 * blockCount(bytes, at));
const fixedHeader = (bytes: Uint8Array, at: number): number => u32be(bytes, at) >>> 4;

function headerFault(bytes: Uint8Array, at: number): string | undefined {
  if (bytes[at + 1] & 6) return 'the layer is not 0';
  if (((bytes[at + 2] >> 2) & 15) >= AAC_RATES.length) return 'the sampling frequency index is reserved';
  if (frameBytes(bytes, at) <= headerBytes(bytes, at))
    return `a frame of ${frameBytes(bytes, at)} bytes has no payload`;
  return undefined;
}

export const ADTS_SYNTAX: FrameSyntax = {
  syncByte: 0xff,
  headerBytes: 7,
  sizeAt: (bytes, at) => (hasSync(bytes, at) && !headerFault(bytes, at) ? frameBytes(bytes, at) : 0),
  isAlike: (bytes, first, second) => ((bytes[first + 2] ^ bytes[second + 2]) & 0x3c) === 0,
};

function readConfig(bytes: Uint8Array, at: number): AacConfig {
  const sampleRate = AAC_RATES[(bytes[at + 2] >> 2) & 15];
  const channelConfiguration = (u32be(bytes, at) >> 6) & 7;
  const channels = AAC_CHANNELS[channelConfiguration];
  const objectType = (bytes[at + 2] >> 6) + 1;
  return { objectType, sampleRate, outputRate: sampleRate, channelConfiguration, channels, packetFrames: 1024 };
}

export function checkAdts(audit: Audit, bytes: Uint8Array, start: number, end: number): void {
  audit.applies('adts.header', 'adts.fixed-header');
  let packets: AacPackets | undefined;
  let fixed = 0;
  walkFrames(audit, ADTS_SYNTAX, bytes, start, end, {
    syncRule: 'adts.sync',
    truncatedRule: 'adts.truncated',
    frame(at, frameEnd) {
      if (!packets || fixed !== fixedHeader(bytes, at)) {
        const config = readConfig(bytes, at);
        if (packets) {
          const now = `object type ${config.objectType}, ${config.sampleRate} Hz, channel configuration ${config.channelConfiguration}`;
          audit.fail('adts.fixed-header', at, `the fixed header changes; it now has ${now}`);
        }
        if (config.objectType === 4 && bytes[at + 1] & 8)
          audit.fail('adts.header', at, 'profile 3 is reserved in MPEG-2');
        packets ??= new AacPackets(audit, config);
        packets.config = config;
        fixed = fixedHeader(bytes, at);
      }
      const payloadStart = at + headerBytes(bytes, at);
      packets.blocks(new BitReader(bytes, payloadStart, frameEnd), frameEnd - payloadStart, blockCount(bytes, at), at);
    },
    badHeader(at) {
      const fault = hasSync(bytes, at) && headerFault(bytes, at);
      if (fault) audit.fail('adts.header', at, fault);
      return Boolean(fault);
    },
  });
}
