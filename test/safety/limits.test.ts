import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { encode } from 'ossicle';
import { expect, it } from 'vitest';
import { ffmpegEncode } from '../support/ffmpeg.js';
import { temporaryFolder } from '../support/files.js';
import { builtModule } from '../support/processes.js';
import { sweep } from '../support/signals.js';

const path = temporaryFolder();

it('each limit is a LIMIT error that names it, under a cap on memory and time', async () => {
  const audio = sweep(48_000);
  const pictures = [{ mimeType: 'image/png', data: new Uint8Array(5000) }];
  for (const format of ['flac', 'm4a']) writeFileSync(path(`a.${format}`), await encode(audio, { format, pictures }));
  ffmpegEncode(audio, path('index-last.m4a'));
  const wav = await encode(audio, { format: 'wav' });
  writeFileSync(path('fast.wav'), Buffer.from(wav).fill(0x7f, 24, 28));
  // One note that lasts 2^28 ticks: over two weeks.
  writeFileSync(
    path('long.mid'),
    Buffer.from('4d546864000000060000000100604d54726b0000000f00903c64ffffff7f803c0000ff2f00', 'hex'),
  );

  const script = `
    import { createReadStream } from 'node:fs';
    import { decode } from ${builtModule()};
    import { renderMidi } from ${builtModule('stk/index.js')};
    const calls = [
      () => decode('a.flac', { limits: { channels: 1 } }),
      () => decode('fast.wav'),
      () => decode('a.flac', { limits: { tagBytes: 1000 } }),
      () => decode('a.m4a', { limits: { coverBytes: 1000 } }),
      () => decode('a.m4a', { limits: { headerBytes: 100 } }),
      () => decode('a.m4a', { filters: 'volume=' + '('.repeat(1e5) + '1' + ')'.repeat(1e5) }),
      () => decode('a.m4a', { limits: { tableEntries: 10 } }),
      () => decode(createReadStream('index-last.m4a'), { limits: { spoolBytes: 1000 } }),
      () => decode('a.flac', { filters: 'apad', limits: { memoryBytes: 1e7 } }),
      () => decode('a.flac', { filters: Array(2000).fill('anull') }),
      () => renderMidi('long.mid'),
    ];
    for (const call of calls) await call().then(() => console.log('no error'), (error) => console.log(error.code, /limits\\.(\\w+)/.exec(error.message)?.[1]));`;
  const args = [`--data=${2 ** 30}`, '--cpu=20', process.execPath, '--input-type=module', '-e', script];
  const { stdout, stderr } = spawnSync('prlimit', args, {
    cwd: path(),
    encoding: 'utf8',
    env: { ...process.env, OSSICLE_THREADS: '2' },
  });
  const names =
    'channels sampleRate tagBytes coverBytes headerBytes nesting tableEntries spoolBytes memoryBytes filters renderSeconds';
  expect({ stdout, stderr }).toEqual({
    stdout: names
      .split(' ')
      .map((name) => `LIMIT ${name}\n`)
      .join(''),
    stderr: '',
  });
});
