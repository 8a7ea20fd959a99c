import { type Audit, Fault } from '../audit.js';
import { BitReader } from '../bytes.js';
import { type PacketChecker, type Stream, UNKNOWN_FRAMES } from '../stream.js';
import { type AacConfig, readAudioConfig, readProgramConfig } from './config.js';

const MAX_BITS_PER_CHANNEL = 6144;
const ELEMENTS = ['SCE', 'CPE', 'CCE', 'LFE', 'DSE', 'PCE', 'FIL', 'END'] as const;

/** Reads a config and reports its fault, if it has one. */
export function checkAudioConfig(audit: Audit, bits: BitReader, offset: number, size?: number): AacConfig | undefined {
  audit.applies('aac.config', 'aac.object-type', 'aac.sample-rate', 'aac.channels', 'aac.extension-flag', 'aac.sbr');
  const config = readAudioConfig(bits, size);
  if (config instanceof Fault) return config.report(audit, offset);
  if (config.objectType === 42) audit.applies('aac.usac');
  return config;
}

/** A stream whose config lies in a container's header. */
export function openAac(audit: Audit, config: Uint8Array, offset: number): AacPackets | undefined {
  const parsed = checkAudioConfig(audit, new BitReader(config), offset, 8 * config.length);
  return parsed?.packetFrames ? new AacPackets(audit, parsed) : undefined;
}

export class AacPackets implements PacketChecker {
  readonly stream: Stream;
  config: AacConfig;
  private readonly audit: Audit;

  constructor(audit: Audit, config: AacConfig) {
    this.audit = audit;
    this.config = config;
    this.stream = audit.stream('aac', config.sampleRate, config.channels);
    audit.applies('aac.packet-bits');
    if (config.objectType <= 4) audit.applies('aac.first-element');
  }

  packet(bytes: Uint8Array, start: number, end: number, offset: number): number {
    this.blocks(new BitReader(bytes, start, end), end - start, 1, offset);
    return this.config.packetFrames || UNKNOWN_FRAMES;
  }

  /** Checks `count` raw data blocks of `size` bytes in all, from the reader's position, which need not be aligned. */
  blocks(bits: BitReader, size: number, count: number, offset: number): void {
    const { audit, config } = this;
    // The error-resilient types and USAC have no element IDs.
    if (config.objectType <= 4) this.checkFirstElement(bits, bits.position + 8 * size, offset);
    // A USAC packet may carry earlier ones as pre-roll.
    if (config.objectType !== 42 && config.channels > 0 && 8 * size > MAX_BITS_PER_CHANNEL * config.channels * count) {
      const message = `the packet has ${8 * size} bits; ${config.channels} channels allow ${MAX_BITS_PER_CHANNEL * config.channels * count}`;
      audit.fail('aac.packet-bits', offset, message);
    }
    this.stream.add(size, config.packetFrames * count, count);
  }

  private checkFirstElement(bits: BitReader, end: number, offset: number): void {
    const { config } = this;
    const origin = bits.position;
    while (bits.position + 3 <= end) {
      const element = ELEMENTS[bits.read(3)];
      if (element === 'FIL') {
        const count = bits.read(4);
        bits.skip(8 * (count === 15 ? 14 + bits.read(8) : count));
      } else if (element === 'DSE') {
        const isAligned = (bits.read(5) & 1) === 1;
        let count = bits.read(8);
        if (count === 255) count += bits.read(8);
        if (isAligned) bits.align(origin);
        bits.skip(8 * count);
      } else if (element === 'PCE') {
        const channels = readProgramConfig(bits, origin);
        if (config.channelConfiguration === 0) this.stream.channels = config.channels = channels;
      } else {
        const due = config.channelConfiguration === 2 ? 'CPE' : 'SCE';
        if (element === due || (config.channelConfiguration === 0 && element !== 'END')) return;
        const message = `the packet starts with ${element}; channel configuration ${config.channelConfiguration} calls for ${due}`;
        this.audit.fail('aac.first-element', offset, message);
        return;
      }
    }
    this.audit.fail('aac.first-element', offset, 'the packet ends before its first channel element');
  }
}
