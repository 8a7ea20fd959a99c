import { TRANSCODE_RULES } from '../pipeline/options.js';
import { transcode } from '../pipeline/transcode.js';
import { runWritingCommand } from './output.js';

const usage = `Usage: ossicle convert INPUT OUTPUT [options]

Converts audio. The input's format comes from its content, and the output's from its extension or --format.
"-" is standard input or standard output.

  ossicle convert talk.wav talk.opus --bitrate 32k
  ossicle convert - - --format s16le --sample-rate 16000 --channels 1 < note.ogg > note.pcm`;

export const run = (args: string[], signal: AbortSignal): Promise<number> =>
  runWritingCommand({ usage, rules: TRANSCODE_RULES, write: transcode }, args, signal);
