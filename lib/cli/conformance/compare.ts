import { check } from '../../conformance/check.js';
import { compare } from '../../conformance/compare/compare.js';
import { CRITERION_NAMES, type Criterion } from '../../conformance/compare/criteria.js';
import { plotComparison } from '../../conformance/report/plots.js';
import { type Case, describeVerdict, measureRows } from '../../conformance/report/report.js';
import { invalidArgument, OssicleError } from '../../core/errors.js';
import { integer, number, oneOf, type Rules } from '../../core/validate.js';
import { type DecodedAudio, decode } from '../../pipeline/decode.js';
import { type DecodeOptions, PROBE_RULES } from '../../pipeline/options.js';
import { parseCommandLine } from '../flags.js';
import { EXIT, printable, printWarnings, table } from '../terminal.js';
import { readWhole } from './files.js';
import { tagsOf } from './page-details.js';
import { publish, REPORT_FLAGS, type ReportFlags, statusOf } from './reports.js';

const usage = `Usage: ossicle compare REFERENCE OUTPUT [options]

Decodes two files and measures how far the second is from the first. "-" is standard input.
OUTPUT is converted to the rate and channels of REFERENCE, except for the opus criterion.
Files named .pcm, .raw, .dec or .sw have no header: describe them with the --input options.
The exit code is 1 if a criterion fails or OUTPUT is too short. With no criterion, the SNR has to reach 3 dB.`;

interface Flags extends ReportFlags {
  criterion?: Criterion[];
  bits?: number;
  minSnr?: number;
  lag?: number;
  maxLag?: number;
  maxMissing?: number;
  input?: DecodeOptions['input'];
}

const rules: Rules<Flags> = {
  ...REPORT_FLAGS,
  criterion: oneOf(CRITERION_NAMES, "a specification's criterion for a decoder (repeatable)"),
  bits: integer(2, 32, 'accuracy for the aac criterion (default 16)'),
  minSnr: number(-200, 400, 'least SNR that passes, in dB'),
  lag: integer(-(2 ** 32), 2 ** 32, 'frames by which OUTPUT is known to be late'),
  maxLag: integer(0, 2 ** 21, 'frames to search for the lag (default: half a second)'),
  maxMissing: integer(0, 2 ** 32, 'frames by which OUTPUT may be shorter (default 0)'),
  input: PROBE_RULES.input,
};

const RAW_NAME = /\.(pcm|raw|dec|sw)$/i;

async function decodeNamed(
  path: string,
  bytes: Uint8Array,
  { input }: Flags,
  options: DecodeOptions,
): Promise<DecodedAudio> {
  const isRaw = RAW_NAME.test(path);
  if (isRaw && !input)
    throw invalidArgument(`${path} has no header. Give --input.format, --input.sample-rate and --input.channels.`);
  try {
    const audio = await decode(bytes, { ...options, input: isRaw ? input : undefined });
    printWarnings(audio.warnings.map((warning) => `${path}: ${warning}`));
    return audio;
  } catch (error) {
    throw error instanceof OssicleError ? new OssicleError(error.code, `${path}: ${error.message}`) : error;
  }
}

async function* compareFiles(
  [referencePath, actualPath]: string[],
  flags: Flags,
  signal: AbortSignal,
): AsyncGenerator<Case> {
  const reference = await decodeNamed(referencePath, await readWhole(referencePath), flags, { signal });
  const { sampleRate, channels } = reference;
  const bytes = await readWhole(actualPath);
  const format = flags.criterion?.includes('opus') ? {} : { sampleRate, channels };
  const actual = await decodeNamed(actualPath, bytes, flags, { ...format, signal });
  const comparison = compare(reference, actual, {
    criteria: flags.criterion,
    bits: flags.bits,
    minSnrDb: flags.minSnr,
    lagFrames: flags.lag,
    maxLagFrames: flags.maxLag,
    maxMissingFrames: flags.maxMissing,
  });
  const item = { name: `${actualPath} against ${referencePath}`, status: statusOf(comparison.ok), comparison };
  if (flags.html === undefined) {
    yield item;
    return;
  }
  // The page also shows the output's own findings and bitrate, which have no part in the verdict.
  const result = RAW_NAME.test(actualPath) ? undefined : await check(bytes);
  const plots = await plotComparison(reference, actual, comparison.lagFrames);
  const message = result?.ok === false ? 'The errors in the output file have no part in this verdict.' : undefined;
  yield { ...item, message, check: result, tags: await tagsOf(bytes, signal), plots };
}

function describeComparison({ name, comparison }: Case): string {
  const verdicts = comparison?.verdicts.map((verdict) => `  ${describeVerdict(verdict)}`) ?? [];
  return [printable(name), table(comparison ? measureRows(comparison) : []), ...verdicts].join('\n');
}

export async function run(args: string[], signal: AbortSignal): Promise<number> {
  const line = parseCommandLine<Flags>(args, { usage, rules, short: { quiet: 'q' }, repeatable: ['criterion'] });
  if (!line) return EXIT.ok;
  const { options: flags, operands } = line;
  if (operands.length !== 2) throw invalidArgument('give a reference and an output. See --help.');
  if (operands.every((operand) => operand === '-')) throw invalidArgument('only one of the two can be standard input.');
  return publish('ossicle compare', compareFiles(operands, flags, signal), flags, signal, describeComparison);
}
