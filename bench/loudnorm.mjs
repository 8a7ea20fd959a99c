const TARGET = 'loudnorm=I=-23:LRA=20:TP=-2';

/**
 * The usual two calls: measure, then apply one gain.
 * @param {string} input
 * @param {string} output
 * @param {(args: string[]) => Promise<string>} ffmpeg runs the arguments and resolves to standard error
 * @returns {Promise<void>}
 */
export async function normalizeInTwoPasses(input, output, ffmpeg) {
  const log = await ffmpeg(['-nostdin', '-i', input, '-af', `${TARGET}:print_format=json`, '-f', 'null', '-']);
  const found = JSON.parse(log.slice(log.lastIndexOf('{'), log.lastIndexOf('}') + 1));
  const measured = `measured_I=${found.input_i}:measured_LRA=${found.input_lra}:measured_TP=${found.input_tp}:measured_thresh=${found.input_thresh}`;
  await ffmpeg([
    '-nostdin',
    '-y',
    '-i',
    input,
    '-af',
    `${TARGET}:${measured}:offset=${found.target_offset}`,
    '-ar',
    '48000',
    output,
  ]);
}
