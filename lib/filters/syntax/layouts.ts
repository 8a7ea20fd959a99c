// ffmpeg's names for channels and their layouts.
import type { AudioFormat } from '../../core/audio.js';
import { layoutOf, SPEAKER, speakersOf } from '../../core/layout.js';
import { mustBe } from '../../core/validate.js';

export type ChannelLayout = Pick<AudioFormat, 'channels' | 'layout'>;

/** A speaker's bit, by its name. */
export const speakerNamed = (name: string): number | undefined =>
  Object.hasOwn(SPEAKER, name) ? SPEAKER[name as keyof typeof SPEAKER] : undefined;

const maskOf = (names: string): number => layoutOf(names.split('+').map((name) => speakerNamed(name) ?? 0));

/** Speaker masks by name. The first of each size is ffmpeg's default for that many channels. */
export const NAMED_LAYOUTS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    mono: 'FC',
    stereo: 'FL+FR',
    '2.1': 'FL+FR+LFE',
    '3.0': 'FL+FR+FC',
    '3.0(back)': 'FL+FR+BC',
    '4.0': 'FL+FR+FC+BC',
    quad: 'FL+FR+BL+BR',
    'quad(side)': 'FL+FR+SL+SR',
    '3.1': 'FL+FR+FC+LFE',
    '5.0': 'FL+FR+FC+BL+BR',
    '5.0(side)': 'FL+FR+FC+SL+SR',
    '4.1': 'FL+FR+FC+LFE+BC',
    '5.1': 'FL+FR+FC+LFE+BL+BR',
    '5.1(side)': 'FL+FR+FC+LFE+SL+SR',
    '6.0': 'FL+FR+FC+BC+SL+SR',
    '6.0(front)': 'FL+FR+FLC+FRC+SL+SR',
    hexagonal: 'FL+FR+FC+BL+BR+BC',
    '6.1': 'FL+FR+FC+LFE+BC+SL+SR',
    '6.1(back)': 'FL+FR+FC+LFE+BL+BR+BC',
    '6.1(front)': 'FL+FR+LFE+FLC+FRC+SL+SR',
    '7.0': 'FL+FR+FC+BL+BR+SL+SR',
    '7.0(front)': 'FL+FR+FC+FLC+FRC+SL+SR',
    '7.1': 'FL+FR+FC+LFE+BL+BR+SL+SR',
    '7.1(wide)': 'FL+FR+FC+LFE+BL+BR+FLC+FRC',
    '7.1(wide-side)': 'FL+FR+FC+LFE+FLC+FRC+SL+SR',
    octagonal: 'FL+FR+FC+BL+BR+BC+SL+SR',
  }).map(([name, speakers]) => [name, maskOf(speakers)]),
);

export const layoutFromMask = (layout: number): ChannelLayout => ({ channels: speakersOf(layout).length, layout });

/** What `-ac` gives. For 3 and 4 channels it differs from `defaultLayout`. */
export const layoutForCount = (channels: number): ChannelLayout => ({
  channels,
  layout: [...NAMED_LAYOUTS.values()].find((mask) => speakersOf(mask).length === channels) ?? 0,
});

function tryLayout(text: string): ChannelLayout | undefined {
  const named = NAMED_LAYOUTS.get(text);
  if (named) return layoutFromMask(named);
  const [, count, unit] = /^(\d+)(c|C| channels)$/.exec(text) ?? [];
  if (unit) return unit === 'c' ? layoutForCount(Number(count)) : { channels: Number(count), layout: 0 };
  if (/^(0x[\da-f]+|\d+)$/i.test(text)) {
    return layoutOf(speakersOf(Number(text))) === Number(text) ? layoutFromMask(Number(text)) : undefined;
  }
  const names = /^\d+ channels \((.*)\)$/.exec(text)?.[1] ?? text;
  const parts = names.split(/[+|]/).map((part) => speakerNamed(part) ?? NAMED_LAYOUTS.get(part) ?? 0);
  return parts.includes(0) ? undefined : layoutFromMask(layoutOf(parts));
}

/** Reads `stereo`, `5.1(side)`, `FL+FR`, `2c`, `2 channels` or a mask such as `0x3`. `name` is for the error. */
export function parseLayout(text: string, name = 'a channel layout'): ChannelLayout {
  const found = tryLayout(text.trim());
  if (found && found.channels >= 1 && found.channels <= 255) return found;
  throw mustBe(name, 'a layout such as mono, stereo, 5.1, FL+FR or 2c', text);
}

/** As ffmpeg prints it: `stereo`, `2 channels (FL+LFE)` or `9 channels`. */
export function layoutName({ channels, layout }: ChannelLayout): string {
  for (const [name, mask] of NAMED_LAYOUTS) if (mask === layout) return name;
  const names = Object.entries(SPEAKER).flatMap(([name, bit]) => (layout & bit ? [name] : []));
  return `${channels} channels${layout ? ` (${names.join('+')})` : ''}`;
}

/** For each channel, 1 if its speaker is in `mask`, and else 0. No mask selects them all. */
export function selectedChannels({ channels, layout }: ChannelLayout, mask?: number): number[] {
  const speakers = speakersOf(layout);
  return Array.from({ length: channels }, (_, channel) =>
    Number(mask === undefined || (speakers[channel] & mask) !== 0),
  );
}
