import type { Precision } from '../../core/audio.js';
import { invalidArgument, malformed, unsupported } from '../../core/errors.js';
import type { StageSpec } from '../../core/stage.js';
import { boolean, integer, mustBe, type Rules } from '../../core/validate.js';
import type { Codec } from '../codec.js';
import { flacTrack, parseStreamInfo } from './stream-info.js';

/** Settings of the FLAC encoder. None of them changes the audio. */
export interface FlacOptions {
  /** 0 (fastest) to 8 (smallest), as the `flac` command has them. Default 5. */
  compressionLevel?: number;
  /** The block size, 16 to 65535. The default is 4096, or 1152 below level 3. */
  packetFrames?: number;
  /** Whether to store the MD5 of the audio. Default true. */
  md5?: boolean;
}

const options: Rules<FlacOptions> = {
  compressionLevel: integer(0, 8, '0 is fastest, 8 is smallest'),
  packetFrames: integer(16, 65_535, 'frames in a packet'),
  md5: boolean('store the MD5 of the audio'),
};

const MAX_CHANNELS = 8;
const MAX_RATE = 2 ** 20 - 1;

/** Floats get the deepest integers that every decoder takes. */
const depthFor = (source?: Precision): number => (!source ? 16 : source.float ? 24 : Math.max(4, source.bits));

export const encoderStage = (
  bitsPerSample: number,
  { compressionLevel = 5, packetFrames = 0, md5 = true }: FlacOptions,
): StageSpec => ({ name: 'flac-encoder', params: { bitsPerSample, compressionLevel, packetFrames, md5 } });

export const codec = {
  options,

  decoder({ config }) {
    if (!config) throw malformed('flac: the container gives no STREAMINFO.');
    return {
      stage: { name: 'flac-decoder', params: { streamInfo: config } },
      segments: { length: 128, preRoll: 0 },
      precision: { bits: parseStreamInfo(config).bitsPerSample, float: false },
    };
  },

  encoder({ format, precision }, { bitrate, bitDepth = depthFor(precision), options: settings }) {
    if (bitDepth > 32) throw mustBe('flac: bitDepth', 'from 4 to 32', bitDepth);
    if (bitrate) throw invalidArgument('flac: a lossless codec has no bitrate to set. Use flac.compressionLevel.');
    if (format.channels > MAX_CHANNELS) {
      throw unsupported(`flac: a stream holds up to 8 channels, got ${format.channels}. Set channels, or use WAV.`);
    }
    return {
      format: { ...format, sampleRate: Math.min(format.sampleRate, MAX_RATE) },
      stage: encoderStage(bitDepth, settings),
      observer: settings.md5 === false ? undefined : { name: 'flac-digest', params: { bitsPerSample: bitDepth } },
      track(info) {
        const [streamInfo, md5] = [info.streamInfo as Uint8Array, info.md5 as Uint8Array | undefined];
        if (md5) streamInfo.set(md5, streamInfo.length - md5.length);
        return { ...flacTrack(streamInfo), layout: format.layout };
      },
    };
  },
} satisfies Codec<FlacOptions>;
