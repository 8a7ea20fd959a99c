// ffmpeg's work: from a command to finished outputs.
import { type Command, grammarOf } from './arguments/command.js';
import { OPTIONS } from './arguments/table.js';
import { readRateOf } from './input/feeds.js';
import { type InputFile, openInputFile } from './input/file.js';
import { Failure } from './log.js';
import { openFlows } from './output/audio.js';
import { checkOverwrite, openOutput, takesKeys } from './output/destinations.js';
import type { Filtering } from './output/filtering.js';
import { resolveTags } from './output/metadata.js';
import { isSegmented, type OutputPlan, planOutput } from './output/plan.js';
import { type Output, prepareOutput } from './output/write.js';
import type { Context, Program } from './program.js';
import { Progress } from './progress.js';

const FILTER_OPTIONS = /^(filter(_complex)?(_script)?|vol|map_channel)$/;

async function openInputs({ global, inputs, outputs }: Command, context: Context): Promise<InputFile[]> {
  const { log } = context;
  const files: InputFile[] = [];
  const hasManyReaders =
    outputs.length > 1 ||
    global.list.some(({ name }) => FILTER_OPTIONS.test(name)) ||
    outputs.some(({ options }) => options.text('map') !== undefined);
  for (const [index, args] of inputs.entries()) {
    const { options } = args;
    if (options.time('itsoffset'))
      throw new Failure('-itsoffset is not supported. To start later, use the adelay filter.');
    const file = await openInputFile(
      args,
      index,
      hasManyReaders || Boolean(options.integer('stream_loop', -1)),
      context,
    );
    const needsLength = options.text('sseof') !== undefined;
    if (needsLength || log.shows('info'))
      await (await import('./input/duration.js')).measureFile(file, needsLength, context);
    if (log.shows('info')) log.print('info', (await import('./text/dump.js')).dumpInput(file));
    files.push(file);
  }
  return files;
}

async function planOutputs(
  command: Command,
  inputs: InputFile[],
  context: Context,
): Promise<{ plans: OutputPlan[]; filtering?: Filtering }> {
  const { global, outputs } = command;
  const isFiltered = [global, ...outputs.map(({ options }) => options)].some(({ list }) =>
    list.some(({ name }) => FILTER_OPTIONS.test(name)),
  );
  const filtering = isFiltered ? new (await import('./output/filtering.js')).Filtering(context) : undefined;
  await filtering?.addComplex(global, inputs);
  const links = new Set(filtering?.complex?.outputs);
  const plans = outputs.map((args, index) => planOutput(args, index, { inputs, links }));
  for (const link of links) throw new Failure(`Filter ${link.from?.name} has an unconnected output`);
  for (const plan of plans) await filtering?.addOutput(plan);
  return { plans, filtering };
}

function warnOfSlips({ trailing, outputs }: Command, { log }: Context): void {
  if (trailing.length > 0) log.print('warning', 'Trailing option(s) found in the command: may be ignored.');
  const isMeantForVideo = outputs.some(({ options }) => options.all('b').some(({ specifier }) => specifier === 'v'));
  if (isMeantForVideo) log.print('warning', '-b and -b:v set the bitrate of video. For audio, use -b:a.');
}

async function run(command: Command, context: Context): Promise<void> {
  const { host, log, job } = context;
  const { global } = command;
  warnOfSlips(command, context);
  if (command.inputs.length + command.outputs.length === 0) throw new Failure('Use -h to get full help.');
  // Until there is audio, there is nothing to finish.
  const forgetStop = host.stop.onRequest(() => job.abort(new Failure('Immediate exit requested')));
  const inputs = await openInputs(command, context);
  if (command.outputs.length === 0) throw new Failure('At least one output file must be specified');
  const { plans, filtering } = await planOutputs(command, inputs, context);
  const tags = plans.map((plan) => resolveTags(plan, inputs));
  for (const { url, format } of plans) {
    if (!['null', 'hls'].includes(format.name) && !isSegmented(format)) await checkOverwrite(url, command, context);
  }
  const flows = await openFlows(plans, filtering, global.boolean('copyts') === true, context);

  const progressUrl = global.text('progress');
  const progress = new Progress(
    global,
    plans.length,
    progressUrl === undefined ? undefined : await openOutput(progressUrl, context),
    context,
  );
  // A recording, or a process that may be killed, keeps what it has so far.
  const growsInPlace = host.isProcess === true || inputs.some((file) => file.isStream || readRateOf(file) > 0);
  const outputs = plans.map(
    (plan): Output => ({
      plan,
      ...tags[plan.index],
      flows: plan.streams.flatMap((stream) => flows.get(stream) ?? []),
      growsInPlace,
      report: (written) => progress.update(plan.index, written),
    }),
  );
  const writers: (() => Promise<void>)[] = [];
  for (const output of outputs) writers.push(await prepareOutput(output, context));
  forgetStop();

  if (takesKeys(command)) job.defer(host.listen((keys) => keys.includes('q') && host.stop.request()));
  const dump = log.shows('info') ? await import('./text/dump.js') : undefined;
  if (dump) log.print('info', dump.dumpRun(outputs, filtering, takesKeys(command)));
  await Promise.all(
    outputs.map(async (output, index) => {
      await writers[index]();
      await Promise.all(output.flows.map((flow) => flow.release?.()));
    }),
  );
  await progress.finish();
  if (dump) log.print('info', dump.dumpTotals(progress.written));
  if (flows.size === 0 || progress.written.some(({ seconds }) => seconds > 0)) return;
  log.print('warning', 'Output file is empty, nothing was encoded (check -ss / -t / -frames parameters if used)');
  if (global.flags('abort_on').size > 0) throw new Failure('Empty output');
}

export const program: Program = { tool: 'ffmpeg', options: OPTIONS, grammar: grammarOf(OPTIONS), run };
