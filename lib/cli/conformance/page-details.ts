// What the reports show beside the findings. It takes the demuxers and the addon, so it loads only when asked for, and a
// file that they cannot read is shown without it.
import { type Plot, plot } from '../../conformance/report/plots.js';
import { decode } from '../../pipeline/decode.js';
import { probe } from '../../pipeline/probe.js';

/** Only the start of a long file is drawn, since it is decoded into memory. */
const MAX_PLOT_SECONDS = 600;

export const tagsOf = (bytes: Uint8Array, signal: AbortSignal): Promise<Record<string, string> | undefined> =>
  probe(bytes, { signal }).then(
    ({ tags }) => (Object.keys(tags).length > 0 ? tags : undefined),
    () => undefined,
  );

export const plotsOf = (bytes: Uint8Array, signal: AbortSignal): Promise<Plot[] | undefined> =>
  decode(bytes, { duration: MAX_PLOT_SECONDS, signal }).then(
    async (audio) => [await plot('Decoded', audio)],
    () => undefined,
  );
