/** The fields that a `tfhd` box has, by ISO/IEC 14496-12 §8.8.7. */
export const TRACK_FRAGMENT = {
  baseOffset: 0x1,
  description: 0x2,
  duration: 0x8,
  size: 0x10,
  baseIsFragment: 0x20000,
} as const;

/** The fields that a `trun` box has, by §8.8.8. */
export const TRACK_RUN = {
  dataOffset: 0x1,
  firstFlags: 0x4,
  durations: 0x100,
  sizes: 0x200,
  flags: 0x400,
  timeOffsets: 0x800,
} as const;
