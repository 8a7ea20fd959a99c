import { describe, expect, it } from 'vitest';
import { maxDifference, snr } from '../support/signals.js';
import { expectSameAsFfmpeg, music, runHere, runInFfmpeg } from './support.js';

const stereo = music(0.3);
const mono = music(0.2, { channels: 1, seed: 3 });
const surround = music(0.1, { channels: 6 });

describe('format filters give the samples that ffmpeg gives', () => {
  it.each([
    ['anull', [stereo]],
    ['asetrate=44100*2/3', [stereo]],
    ['aformat=channel_layouts=mono', [stereo]],
    ['aformat=s16:cl=mono', [stereo]],
    ['aformat=cl=stereo', [mono]],
    ['aformat=cl=stereo|mono', [surround]],
    ['volume=8,aformat=sample_fmts=s16,volume=0.1', [stereo]],
    ['pan=mono|c0<c0+0.5*c1', [stereo]],
    ['pan=stereo|FL=FR', [stereo]],
    ['pan=stereo| FL < FL + 0.5*FC - 0.6*BL + 0.6*SL | FR = 0.7*FR + 0.5*FC', [surround]],
    ['channelsplit[l][r];[r]volume=0.5[q];[q][l]amerge', [stereo]],
    ['channelsplit=5.1:LFE+FC,amix', [surround]],
    ['asplit[a][b];[b]areverse[c];[a][c]concat=v=0:a=1', [stereo]],
    ['amerge', [mono, stereo]],
    ['amerge', [stereo, stereo]],
    ['amix=duration=first', [mono, stereo]],
    ['concat=v=0:a=1', [stereo, mono]],
  ])('%s', (graph, inputs) => expectSameAsFfmpeg(graph, inputs));

  it('aresample keeps the timing of ffmpeg, with another resampler', async () => {
    const { actual, reference } = await expectSameAsFfmpeg('aresample=48000', [stereo], 0.05);
    expect(snr(reference.samples, actual.samples)).toBeGreaterThan(35);
  });
});

describe('a downmix to the output happens where ffmpeg puts it', () => {
  const pcm = { ...stereo, samples: Int16Array.from(stereo.samples, (value) => value * 32_767) };
  const output = { sampleFormats: ['s16'], layouts: [{ channels: 1, layout: 4 }] };

  it.each(['anull', 'volume=0.5', 'highpass=100', 'acompressor=threshold=0.02'])('%s', async (graph) => {
    const reference = runInFfmpeg(graph, [pcm], ['-ac', '1', '-f', 's16le']).samples;
    const { samples } = await runHere(graph, [pcm], { output });
    expect(samples.length).toBe(reference.length);
    expect(maxDifference(reference, samples)).toBeLessThan(3 / 32_768);
  });
});
