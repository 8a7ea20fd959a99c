import { custom, integer, number, oneOf } from '../../core/validate.js';
import {
  flag,
  invertedFlag,
  named,
  numeric,
  type Property,
  reading,
  setting,
  type ValueType,
} from '../packet/properties.js';
import { APPLICATIONS, AUTO, BANDWIDTHS, BITRATE_MAX, GET, PACKET_DURATIONS, SET } from './requests.js';

export const control = (request: number, type: ValueType): Property => setting(request, type, request + 1);

const FRAMESIZE_ARG = 5000;
const MAX_DRED_MS = 1040;

/** One choice that libopus keeps in two flags. */
const bitrateMode: Property = {
  rule: oneOf(['vbr', 'constrained', 'cbr']),
  read: (native) => (!native.get(SET.vbr + 1) ? 'cbr' : native.get(SET.vbrConstraint + 1) ? 'constrained' : 'vbr'),
  write(native, mode) {
    native.set(SET.vbr, Number(mode !== 'cbr'));
    native.set(SET.vbrConstraint, Number(mode === 'constrained'));
  },
};

const complexity = control(SET.complexity, numeric(integer(0, 10)));
const phaseInversion = control(SET.phaseInversionDisabled, invertedFlag);
const finalRange = reading(GET.finalRange);

/** What CELT alone understands too. */
export const CELT_ENCODER_PROPERTIES = {
  bitrateMode,
  complexity,
  packetLossPercent: control(SET.packetLossPercent, numeric(integer(0, 100))),
  lsbDepth: control(SET.lsbDepth, numeric(integer(8, 24))),
  phaseInversion,
  finalRange,
};

const isDredDuration = (value: unknown): boolean => integer(0, MAX_DRED_MS).accepts(value) && Number(value) % 10 === 0;

export const ENCODER_PROPERTIES = {
  ...CELT_ENCODER_PROPERTIES,
  application: control(SET.application, named(APPLICATIONS)),
  bitrate: control(SET.bitrate, named({ auto: AUTO, max: BITRATE_MAX }, numeric(integer(500, 255 * 300_000)))),
  bandwidth: control(SET.bandwidth, named({ auto: AUTO, ...BANDWIDTHS })),
  maxBandwidth: control(SET.maxBandwidth, named(BANDWIDTHS)),
  signal: control(SET.signal, named({ auto: AUTO, voice: 3001, music: 3002 })),
  forceChannels: control(SET.forceChannels, named({ auto: AUTO }, numeric(oneOf([1, 2])))),
  fec: control(SET.fec, named(new Map([false, true, 'keep-mode'].map((value, index) => [value, index])))),
  dtx: control(SET.dtx, flag),
  prediction: control(SET.predictionDisabled, invertedFlag),
  expertFrameDuration: control(
    SET.expertFrameDuration,
    named(new Map(['auto', ...PACKET_DURATIONS].map((value, index) => [value, FRAMESIZE_ARG + index]))),
  ),
  dredDuration: control(
    SET.dredDuration,
    numeric(custom(`a multiple of 10 from 0 to ${MAX_DRED_MS}`, isDredDuration), 10),
  ),
  delayFrames: reading(GET.lookahead),
  inDtx: reading(GET.inDtx, flag),
};

export const CELT_DECODER_PROPERTIES = { phaseInversion, finalRange, pitch: reading(GET.pitch) };

export const DECODER_PROPERTIES = {
  ...CELT_DECODER_PROPERTIES,
  complexity,
  gain: setting(SET.gain, numeric(number(-128, 127.99), 1 / 256), GET.gain),
  bandwidth: reading(SET.bandwidth + 1, named(BANDWIDTHS)),
  lastPacketFrames: reading(GET.lastPacketDuration),
};
