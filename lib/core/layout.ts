/** Speaker positions, as bits of a WAVE channel mask. */
export const SPEAKER = {
  FL: 0x1,
  FR: 0x2,
  FC: 0x4,
  LFE: 0x8,
  BL: 0x10,
  BR: 0x20,
  FLC: 0x40,
  FRC: 0x80,
  BC: 0x100,
  SL: 0x200,
  SR: 0x400,
  TC: 0x800,
  TFL: 0x1000,
  TFC: 0x2000,
  TFR: 0x4000,
  TBL: 0x8000,
  TBC: 0x10000,
  TBR: 0x20000,
} as const;

const { FL, FR, FC, LFE, BL, BR, BC, SL, SR } = SPEAKER;

/** The channel orders of Vorbis and Opus, by channel count less one. FLAC has the same speakers in WAVE order. */
const VORBIS_ORDERS: readonly (readonly number[])[] = [
  [FC],
  [FL, FR],
  [FL, FC, FR],
  [FL, FR, BL, BR],
  [FL, FC, FR, BL, BR],
  [FL, FC, FR, BL, BR, LFE],
  [FL, FC, FR, SL, SR, BC, LFE],
  [FL, FC, FR, SL, SR, BL, BR, LFE],
];

export const layoutOf = (speakers: readonly number[]): number => speakers.reduce((mask, bit) => mask | bit, 0);

/** The speakers of a layout, in channel order. */
export const speakersOf = (layout: number): number[] => Object.values(SPEAKER).filter((bit) => layout & bit);

/** Mono, stereo, 3.0, quad, 5.0, 5.1, 6.1 and 7.1; no positions above that. */
export const defaultLayout = (channels: number): number => layoutOf(VORBIS_ORDERS[channels - 1] ?? []);

/** What a container states, if that fits the channel count. A stated 0 means that the channels have no positions. */
export function resolveLayout(channels: number, stated?: number): number {
  if (stated === 0 && channels > 2) return 0;
  const speakers = speakersOf(stated ?? 0);
  return channels > 1 && speakers.length === channels ? layoutOf(speakers) : defaultLayout(channels);
}

/** For each channel of a codec that orders its speakers so, that channel's index in WAVE order. */
export function waveIndices(speakers: readonly number[]): number[] {
  const waveOrder = speakersOf(layoutOf(speakers));
  return speakers.map((speaker) => waveOrder.indexOf(speaker));
}

/** For each channel in Vorbis order, its index in WAVE order. Above eight channels the order is kept. */
export const vorbisChannelOrder = (channels: number): number[] =>
  channels <= VORBIS_ORDERS.length
    ? waveIndices(VORBIS_ORDERS[channels - 1])
    : Array.from({ length: channels }, (_, index) => index);
