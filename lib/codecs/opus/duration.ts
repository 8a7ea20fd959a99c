const MAX_PACKET_FRAMES = 5760;

/** RFC 6716 §3.1: the length of a coded frame at 48 kHz, for SILK, hybrid and CELT configurations. */
const FRAMES_BY_CONFIG = Uint16Array.from({ length: 32 }, (_, config) => {
  if (config < 12) return [480, 960, 1920, 2880][config & 3];
  return config < 16 ? 480 << (config & 1) : 120 << (config & 3);
});

/** The frames at 48 kHz that the packet at `offset` decodes to, or 0 if its header is invalid. */
export function opusPacketFrames(data: Uint8Array, offset: number, size: number): number {
  if (size < 1) return 0;
  const packing = data[offset] & 3;
  const count = packing === 0 ? 1 : packing < 3 ? 2 : size < 2 ? 0 : data[offset + 1] & 0x3f;
  const frames = count * FRAMES_BY_CONFIG[data[offset] >> 3];
  return frames <= MAX_PACKET_FRAMES ? frames : 0;
}
