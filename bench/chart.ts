// npx tsx bench/chart.ts: draws docs/performance.svg from the rows of docs/performance.md whose peer is ffmpeg.
import { readFileSync, writeFileSync } from 'node:fs';

const LEFT = 210;
const ROW_HEIGHT = 22;
const PIXELS_PER_DOUBLING = 58;
const TICKS = [0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256];

const page = readFileSync(new URL('../docs/performance.md', import.meta.url), 'utf8');
const rows = [...page.matchAll(/^\| ([^|]+) \| ff(?:mpeg|probe) \| ([\d.]+)×/gm)].map(([, name, ratio]) => ({
  name,
  ratio,
}));
const xOf = (ratio: number): number => Math.round(LEFT + PIXELS_PER_DOUBLING * Math.log2(ratio / TICKS[0]));
const [top, bottom] = [34, 34 + ROW_HEIGHT * rows.length];
const label = (x: number, y: number, anchor: string, text: string): string =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${text.replace(/[<&]/g, (char) => `&#${char.charCodeAt(0)};`)}</text>`;

const grid = TICKS.flatMap((tick) => [
  `<path d="M${xOf(tick)} ${top}V${bottom}" stroke="${tick === 1 ? '#333' : '#ddd'}"/>`,
  label(xOf(tick), bottom + 16, 'middle', `${tick}×`),
]);
const bars = rows.flatMap(({ name, ratio }, index) => {
  const [y, from, to] = [top + index * ROW_HEIGHT, xOf(Math.min(1, Number(ratio))), xOf(Math.max(1, Number(ratio)))];
  return [
    label(LEFT - 10, y + 15, 'end', name),
    `<rect x="${from}" y="${y + 4}" width="${to - from}" height="14" fill="${Number(ratio) >= 1 ? '#2b6cb0' : '#c05621'}"/>`,
    label(to + 5, y + 15, 'start', `${ratio}×`),
  ];
});

const width = xOf(TICKS[TICKS.length - 1]) + 50;
const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${bottom + 26}" font-family="sans-serif" font-size="12">`,
  '<rect width="100%" height="100%" fill="#fff"/>',
  label(LEFT, 20, 'start', "ffmpeg's wall time over ossicle's (longer is faster)"),
  ...grid,
  ...bars,
  '</svg>\n',
];
writeFileSync(new URL('../docs/performance.svg', import.meta.url), svg.join('\n'));
