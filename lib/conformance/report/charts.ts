import type { StreamSummary } from '../stream.js';
import { type Markup, markup } from './markup.js';
import { COLOUR_STOPS, FLOOR_DB, type Plot } from './plots.js';
import { figure } from './report.js';

/** Every drawing is stretched from a square of this size. */
const SIZE = 1000;

const point = (x: number, y: number): string => `${Math.round(x * SIZE)},${Math.round((1 - y) * SIZE)}`;

const drawing = (label: string, points: string[]): Markup =>
  markup`<svg role="img" aria-label="${label}" viewBox="0 0 ${SIZE} ${SIZE}" preserveAspectRatio="none"><polygon points="${points.join(' ')}"/></svg>`;

const chart = (picture: Markup, top: string, bottom: string): Markup =>
  markup`<div class="chart"><div class="scale"><span>${top}</span><span>${bottom}</span></div>${picture}</div>`;

const timeAxis = (duration: number): Markup =>
  markup`<div class="time">${[0, 0.5, 1].map((share) => markup`<span>${figure(share * duration)} s</span>`)}</div>`;

export function bitrateChart({ bitrateOverTime: spans, duration }: StreamSummary): Markup | undefined {
  const highest = Math.max(0, ...spans.map((span) => span.bitrate));
  if (spans.length < 2 || highest === 0) return undefined;
  const step = 10 ** Math.floor(Math.log10(highest)) / 2;
  const top = step * (Math.floor(highest / step) + 1);
  const outline = spans.flatMap(({ time, bitrate }, index) => [
    point((spans[index - 1]?.time ?? 0) / duration, bitrate / top),
    point(time / duration, bitrate / top),
  ]);
  const picture = drawing('Bitrate over time', [point(0, 0), ...outline, point(1, 0)]);
  return markup`<figure class="bitrate"><figcaption>Bitrate over time, kbit/s</figcaption>${chart(picture, figure(top / 1000), '0')}${timeAxis(duration)}</figure>`;
}

/** The waveform fills its height, since a difference is mostly far too small to see at full scale. */
function signalFigure({ label, envelope, peak, duration, sampleRate, spectrogramUrl }: Plot): Markup {
  const scale = Number.isFinite(peak) && peak > 0 ? peak : 1;
  const edge = (side: number): string[] =>
    envelope.map((range, column) =>
      point(column / (envelope.length - 1), Math.max(0, Math.min(1, 0.5 + range[side] / (2 * scale)))),
    );
  const waveform = drawing(`${label} waveform`, [...edge(1), ...edge(0).reverse()]);
  const spectrogram = markup`<img alt="${label} spectrogram" src="${spectrogramUrl}">`;
  const level = peak > 0 ? `peak ${(20 * Math.log10(peak)).toFixed(1)} dBFS` : 'silent';
  const extent = scale.toPrecision(2);
  return markup`<figure><figcaption>${label} <small>${level}</small></figcaption>
${chart(waveform, `+${extent}`, `-${extent}`)}${chart(spectrogram, `${figure(sampleRate / 2000)} kHz`, '0')}${timeAxis(duration)}</figure>`;
}

export function signalFigures(plots: Plot[]): Markup {
  const gradient = COLOUR_STOPS.map((colour) => `rgb(${colour})`).join(', ');
  return markup`<div class="signals">${plots.map(signalFigure)}</div>
<p class="legend">${FLOOR_DB} dBFS <span style="background: linear-gradient(to right, ${gradient})"></span> 0 dBFS</p>`;
}
