import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { check } from 'ossicle/conformance';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ffmpeg, ffmpegEncode } from '../support/ffmpeg.js';
import { projectRoot } from '../support/files.js';
import { runOssicle } from '../support/processes.js';
import { synthesize, tones } from '../support/signals.js';
import { fixtures } from './fixtures.js';

const files = fixtures();
const { scratch } = files;
const NAME = `<img src=x onerror=alert(1)> & "q" ]]>\x01.opus`;
const SHOWN_NAME = scratch(NAME).replace('\x01', '\\u0001');
const TITLE = '</td><script>alert(1)</script> &amp; <!--';

let browser: Awaited<ReturnType<typeof chromium.launch>>;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: '/usr/bin/chromium' });
  const tags = ['-metadata', `title=${TITLE}`, '-metadata', 'R128_TRACK_GAIN=<b>loud</b>'];
  writeFileSync(scratch(NAME), ffmpeg(['-i', files.path('stereo.wav'), ...tags, '-f', 'opus', '-']));
});
afterAll(() => browser?.close());

/** Opens a report, and checks that it asks for nothing else and that no script is in it. */
async function openReport(path: string) {
  const page = await browser.newPage();
  const events: string[] = [];
  page.on('request', (request) => events.push(request.url()));
  page.on('console', (message) => events.push(message.text()));
  await page.goto(pathToFileURL(path).href);
  expect(events).toEqual([pathToFileURL(path).href]);
  expect(await page.locator('script, [onerror]').count()).toBe(0);
  return page;
}

test('the page and the XML show the findings, with names and tags as text', async () => {
  const args = [
    'check',
    scratch(NAME),
    files.path('lame.mp3'),
    '--html',
    scratch('check.html'),
    '--junit',
    scratch('check.xml'),
  ];
  expect(runOssicle(args).status).toBe(1);
  const page = await openReport(scratch('check.html'));
  expect(await page.textContent('#verdict')).toBe('Failed');
  expect(await page.textContent('#rules')).toMatch(/opus\.gain-tag.*error.*RFC 7845 §5\.2\.1/);
  expect(await page.locator('.name').allTextContents()).toEqual([SHOWN_NAME, files.path('lame.mp3')]);
  expect(await page.locator('td').allTextContents()).toContain(TITLE);
  expect(await page.textContent('li')).toContain('"<b>loud</b>"');
  expect(await page.getByRole('img', { name: 'Bitrate over time' }).count()).toBe(2);

  const xml = await page.evaluate(
    (text) => {
      const document = new DOMParser().parseFromString(text, 'application/xml');
      return {
        elements: [...document.querySelectorAll('*')].map((element) => element.tagName),
        name: document.querySelector('testcase').getAttribute('name'),
        failure: document.querySelector('failure').getAttribute('message'),
        output: document.querySelector('system-out').textContent,
      };
    },
    readFileSync(scratch('check.xml'), 'utf8'),
  );
  expect(xml.elements.slice(0, 6)).toEqual([
    'testsuites',
    'testsuite',
    'testcase',
    'failure',
    'system-out',
    'testcase',
  ]);
  expect(xml).toMatchObject({
    name: SHOWN_NAME,
    failure: expect.stringContaining('"<b>loud</b>"'),
    output: expect.stringContaining(`tag title: ${TITLE}`),
  });
});

test('the spectrograms show a tone in the reference and an added one in the difference', async () => {
  const [low, high] = [tones([3100], 48_000), tones([18_100], 48_000, 48_000, 0.01)];
  const both = synthesize(48_000, 48_000, 1, (frame) => low.samples[frame] + high.samples[frame]);
  const pair = [ffmpegEncode(low, scratch('low.wav')), ffmpegEncode(both, scratch('both.wav'))];
  expect(runOssicle(['compare', ...pair, '--html', scratch('compare.html')]).status).toBe(0);
  const page = await openReport(scratch('compare.html'));
  expect(await page.textContent('#verdict')).toBe('Passed');
  expect(await page.locator('.signals figcaption').allTextContents()).toEqual([
    'Reference peak -12.0 dBFS',
    'Output peak -11.7 dBFS',
    'Difference peak -40.0 dBFS',
  ]);
  expect(await page.getByRole('img', { name: /waveform/ }).count()).toBe(3);
  const brightestKhz = await page.locator('img').evaluateAll((images) =>
    images.map((image) => {
      const { naturalWidth: width, naturalHeight: height } = image;
      const context = new OffscreenCanvas(width, height).getContext('2d');
      context.drawImage(image, 0, 0);
      const { data } = context.getImageData(width / 2, 0, 1, height);
      const light = Array.from({ length: height }, (_, row) => data[4 * row] + data[4 * row + 1]);
      return Math.round(24 * (1 - light.indexOf(Math.max(...light)) / height));
    }),
  );
  expect(brightestKhz).toEqual([3, 3, 18]);
});

test('check() gives the same result in a browser', async () => {
  const page = await browser.newPage();
  // The page and its modules come from the built package on disk; nothing goes to a network.
  await page.route('**/*', (route) => {
    const { pathname } = new URL(route.request().url());
    return route.fulfill(
      pathname === '/' ? { contentType: 'text/html', body: '' } : { path: join(projectRoot, 'dist', pathname) },
    );
  });
  await page.goto('http://ossicle.test/');
  const bytes = files.bytes('flac.oga').subarray(0, 20_000);
  const result = await page.evaluate(
    `import('/conformance/index.js').then(({ check }) => check(new Uint8Array([${[...bytes]}])))`,
  );
  expect(result).toEqual(await check(bytes));
});
