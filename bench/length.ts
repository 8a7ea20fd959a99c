// Time and memory against the length of the audio.
import type { TranscodeOptions } from '../dist/index.js';
import { COST_COLUMNS, costText, race, resident } from './contenders.js';
import { type BenchContext, printTable, ratio } from './harness.js';
import { ffmpeg, music, prepared } from './material.js';

export async function run(context: BenchContext): Promise<void> {
  const hour = context.quick ? 60 : 3600;
  const rows: string[][] = [];

  async function compare(
    name: string,
    inputFor: (seconds: number) => string,
    seconds: number,
    output: string,
    options: TranscodeOptions,
  ): Promise<void> {
    if (!context.wants(name)) return;
    const job = (length: number): ReturnType<typeof resident> =>
      resident('transcode', [inputFor(length), output, options]);
    const { short, long } = await race({ short: job(seconds / 10), long: job(seconds) }, 1);
    rows.push([
      name,
      `${seconds / 600} and ${seconds / 60}`,
      costText(short),
      costText(long),
      ratio(long.wallMs, short.wallMs),
    ]);
  }

  for (const extension of ['opus', 'm4a']) {
    await compare(
      `WAV to .${extension}`,
      (seconds) => music(context, seconds),
      hour,
      context.scratch(`out.${extension}`),
      {},
    );
  }
  const looped = (seconds: number): string => {
    const part = prepared(context, 'part.mp3', (path) => ffmpeg('-i', music(context, hour / 60), path));
    return prepared(context, `${seconds}.mp3`, (path) =>
      ffmpeg('-stream_loop', '-1', '-i', part, '-t', `${seconds}`, '-c', 'copy', path),
    );
  };
  await compare('MP3 to 16 kHz PCM', looped, 10 * hour, '/dev/null', {
    format: 's16le',
    sampleRate: 16_000,
    channels: 1,
  });
  printTable(
    'Ten times the length',
    ['Work', 'Minutes', `Short: ${COST_COLUMNS}`, `Long: ${COST_COLUMNS}`, 'Wall time'],
    rows,
  );
}
