import { describe, expect, it } from 'vitest';
import { maxDifference } from '../support/signals.js';
import { expectSameAsFfmpeg, music, runHere, runInFfmpeg } from './support.js';

const stereo = music(0.6);

describe('tone filters give the samples that ffmpeg gives', () => {
  it.each([
    'volume=-6dB',
    "volume=0:enable='between(t,0.2,0.4)'",
    "volume='if(lt(t,0.2),1,max(1-(t-0.2)*3,0))':eval=frame",
    'highpass=200',
    'highpass=f=300:p=1',
    'lowpass=f=300:p=1,lowpass',
    "lowpass=enable='gt(t,0.3)'",
    'lowpass=f=30000',
    'bandpass=1000:h:200',
    'bandpass=f=1000:t=o:w=2:csg=1',
    'bandreject=1000:k:0.3',
    'equalizer=1000:q:2:6,equalizer=f=300:g=-5:a=tdii',
    'bass=g=15:f=110:w=0.3',
    'bass=g=6:p=1,treble=g=-4:p=1',
    'bass=g=5:t=s:w=0.5:m=0.5:c=FL',
    'bass=g=5:n=1',
    'treble=g=-8',
    'aecho=0.8:0.9:40|700:0.3|0.2',
    'volume=5,aecho=1:1:1:1',
    'tremolo',
    "tremolo=f=7.3:d=0.8:enable='gt(t,0.1)'",
    'vibrato',
    'vibrato=f=6.5:d=1',
    'apulsator=hz=0.09',
    'apulsator=mode=triangle:width=0.7:amount=0.6:timing=bpm:bpm=200',
    'apulsator=mode=square:hz=3.1,apulsator=mode=sawup:hz=4.3,apulsator=mode=sawdown:timing=ms:ms=313',
  ])('%s', (graph) => expectSameAsFfmpeg(graph, [stereo]));

  it('filters an odd number of channels', async () => {
    await expectSameAsFfmpeg('highpass=500', [music(0.2, { channels: 5 })]);
  });

  it('clips between filters on 16-bit audio, as ffmpeg does', async () => {
    const pcm = { ...stereo, samples: Int16Array.from(stereo.samples, (value) => value * 32_767) };
    const graph = 'bass=g=20,lowpass=2000';
    const { samples } = await runHere(graph, [pcm], { output: { sampleFormats: ['s16'] } });
    const reference = runInFfmpeg(graph, [pcm], ['-f', 's16le']).samples;
    const clipped = samples.map((value) => Math.max(-1, Math.min(1, value)));
    expect(maxDifference(reference, clipped)).toBeLessThan(4 / 32_768);
  });
});

describe('sources', () => {
  it('sine is within three steps of 16 bits of ffmpeg, beep included', async () => {
    await expectSameAsFfmpeg('sine=f=1000:d=1.2:b=4:r=16000', [], 3 / 32_768);
  });

  it('anullsrc is silent for its duration', async () => {
    await expectSameAsFfmpeg('anullsrc=cl=5.1:r=8k:d=0.3', [], 0);
  });
});
