import { decode, encode, probe, transcodeToBuffer } from 'ossicle';
import * as opus from 'ossicle/opus';
import { describe, expect, test } from 'vitest';
import { ffmpeg, ffmpegDecode } from '../support/ffmpeg.js';
import { corpusManifest, corpusPath, hasCorpus } from '../support/files.js';
import { channelOf, loudestTones, maxDifference, snr, sweep, synthesize, tones } from '../support/signals.js';
import { blocksOf, corpusBytes, failure, joined, rms, roundTrip } from './support.js';

const { OpusDecoder, OpusEncoder, OpusCustomDecoder, OpusCustomEncoder, inspectOpusPacket } = opus;
const stereo = { sampleRate: 48_000, channels: 2 };
const blocks = blocksOf(sweep(9600), 960);

function* vectorPackets(name: string) {
  const bytes = corpusBytes(name);
  for (let at = 0; at < bytes.length; at += 8 + bytes.readUInt32BE(at)) {
    yield { finalRange: bytes.readUInt32BE(at + 4), packet: bytes.subarray(at + 8, at + 8 + bytes.readUInt32BE(at)) };
  }
}

describe.skipIf(!hasCorpus)('the vectors of RFC 8251', () => {
  const names = corpusManifest()
    .map((row) => row.file)
    .filter((name) => name.endsWith('.bit'));

  test('are there', () => expect(names.length).toBeGreaterThan(0));

  test.each(names)('%s matches every final range', (name) => {
    const [decoder, out] = [new OpusDecoder(stereo), new Int16Array(11_520)];
    const vectors = [...vectorPackets(name)];
    const ranges = vectors.map(({ packet }) => decoder.decodeInto(packet, out) && decoder.finalRange);
    expect(ranges).toEqual(vectors.map(({ finalRange }) => finalRange));
  });

  test.each(['02', '03'])('SILK vector %s decodes to the reference samples', (number) => {
    const [decoder, out] = [new OpusDecoder(stereo), new Int16Array(11_520)];
    const parts = [...vectorPackets(`opus-vectors/testvector${number}.bit`)].map(({ packet }) =>
      out.slice(0, 2 * decoder.decodeInto(packet, out)),
    );
    const reference = ffmpegDecode(corpusPath(`opus-vectors/testvector${number}.dec.flac`)).map((x) => x * 32768);
    expect(maxDifference(reference, joined(parts))).toBeLessThanOrEqual(1);
  });
});

describe('settings', () => {
  const settings = {
    application: 'voip',
    bitrate: 40_000,
    bitrateMode: 'cbr',
    complexity: 3,
    maxBandwidth: 'wide',
    signal: 'voice',
    forceChannels: 1,
    fec: 'keep-mode',
    packetLossPercent: 12,
    dtx: true,
    lsbDepth: 16,
    prediction: false,
    phaseInversion: false,
    expertFrameDuration: 10,
  } as const;

  test.each([2, 6])('read back as they were set, with %i channels', (channels) => {
    expect(new OpusEncoder({ sampleRate: 48_000, channels, ...settings })).toMatchObject({ ...settings, inDtx: false });
    const decoding = { gain: -6.5, complexity: 7, phaseInversion: false };
    expect(new OpusDecoder({ channels, ...decoding })).toMatchObject(decoding);
  });

  test('shape the packets', () => {
    const [encoder, decoder] = [new OpusEncoder({ ...stereo, ...settings }), new OpusDecoder(stereo)];
    const packet = encoder.encode(blocks[0]);
    expect(packet.length).toBe(50);
    expect(inspectOpusPacket(packet)).toMatchObject({ mode: 'silk', bandwidth: 'wide', channels: 1, duration: 10 });
    decoder.decode(packet);
    expect(decoder).toMatchObject({ finalRange: encoder.finalRange, bandwidth: 'wide', lastPacketFrames: 480 });
    encoder.bitrate = 80_000;
    expect(encoder.encode(blocks[1]).length).toBe(100);
    expect(new OpusEncoder({ ...stereo, application: 'lowdelay' }).delayFrames).toBe(120);
  });

  test('refuse what is out of range, and name what is legal', () => {
    const encoder = new OpusEncoder(stereo);
    for (const [name, value] of Object.entries({ complexity: 11, bitrate: NaN, signal: 'loud', finalRange: 1 })) {
      expect(() => Object.assign(encoder, { [name]: value })).toThrow(failure('INVALID_ARGUMENT', new RegExp(name)));
    }
    expect(() => encoder.encode(new Int16Array(2000))).toThrow(
      'opus: a packet holds 120, 240, 480, 960, 1920, 2880, 3840, 4800 or 5760 frames at 48000 Hz, got 1000.',
    );
    expect(() => new OpusDecoder(stereo).decode(encoder.config)).toThrow(failure('MALFORMED', /header/));
  });

  test('gain scales the output, and 16 bits are clipped softly', () => {
    const encoder = new OpusEncoder(stereo);
    const packets = blocks.map((pcm) => encoder.encode(pcm));
    const decodeWith = (gain) =>
      joined(packets.map(OpusDecoder.prototype.decode, new OpusDecoder({ ...stereo, gain })));
    expect(rms(decodeWith(12)) / rms(decodeWith(0))).toBeCloseTo(10 ** 0.6, 2);
    const [decoder, clipper] = [new OpusDecoder({ ...stereo, gain: 12 }), new opus.OpusSoftClipper({ channels: 2 })];
    for (const [index, floats] of blocksOf({ samples: decodeWith(12), channels: 2 }, 960).entries()) {
      const out = new Int16Array(1920);
      decoder.decodeInto(packets[index], out);
      clipper.process(floats);
      expect(Math.max(...floats.map(Math.abs))).toBeLessThanOrEqual(1);
      expect(
        maxDifference(
          floats.map((x) => x * 32768),
          out,
        ),
      ).toBeLessThanOrEqual(1);
    }
  });

  test('DTX sends next to nothing in silence', () => {
    const encoder = new OpusEncoder({ sampleRate: 16_000, channels: 1, application: 'voip', dtx: true });
    const sizes = Array.from({ length: 20 }, () => encoder.encode(new Int16Array(320)).length);
    expect(Math.max(...sizes.slice(12))).toBeLessThanOrEqual(2);
    expect(encoder.inDtx).toBe(true);
  });
});

describe('several streams', () => {
  const frequenciesFor = (channels) =>
    Array.from({ length: channels }, (_, index) => (index === 3 ? 80 : 300 + 60 * index));

  test.each([
    [1, 3],
    [1, 5],
    [1, 6],
    [1, 7],
    [1, 8],
    [2, 6],
    [2, 9],
    [255, 12],
  ])('family %i keeps %i channels in place', (mappingFamily, channels) => {
    const frequencies = frequenciesFor(channels);
    const format = { sampleRate: 48_000, channels };
    for (const describeLayout of [
      ({ config }) => ({ config }),
      ({ streams, coupledStreams, mapping }) => ({ channels, streams, coupledStreams, mapping }),
      () => ({ channels, mappingFamily }),
    ]) {
      const encoder = new OpusEncoder({ ...format, mappingFamily });
      const decoder = new OpusDecoder(describeLayout(encoder));
      const samples = roundTrip(encoder, decoder, tones(frequencies, 4800), 960);
      expect(loudestTones({ samples, ...format }, frequencies)).toEqual(frequencies);
      expect(decoder.finalRange).toBe(encoder.finalRange);
    }
  });

  test('5.1 has the centre second in Vorbis order, and the LFE last', () => {
    const frequencies = frequenciesFor(6);
    const encoder = new OpusEncoder({ sampleRate: 48_000, channels: 6 });
    const decoder = new OpusDecoder({ config: encoder.config, channelOrder: 'vorbis' });
    const samples = roundTrip(encoder, decoder, tones(frequencies, 4800), 960);
    const expected = [0, 2, 1, 4, 5, 3].map((index) => frequencies[index]);
    expect(loudestTones({ samples, sampleRate: 48_000, channels: 6 }, frequencies)).toEqual(expected);
  });

  test('255 channels stay apart', () => {
    const format = { sampleRate: 8000, channels: 255 };
    const audio = synthesize(480, 8000, 255, (frame, channel) => (channel % 127 === 0 ? 0.5 * Math.sin(frame / 3) : 0));
    const samples = roundTrip(new OpusEncoder({ ...format, complexity: 0 }), new OpusDecoder(format), audio, 160);
    const loud = [...Array(255).keys()].filter((channel) => rms(channelOf(samples, 255, channel)) > 0.1);
    expect(loud).toEqual([0, 127, 254]);
  });

  test('a layout of your own may leave a channel out', () => {
    const layout = { sampleRate: 48_000, channels: 3, streams: 1, coupledStreams: 1, mapping: [1, 255, 0] };
    const samples = roundTrip(new OpusEncoder(layout), new OpusDecoder(layout), tones([400, 600, 900], 4800), 960);
    expect(loudestTones({ samples, ...layout }, [600, 400, 900])).toEqual([400, 600, 900]);
    expect(rms(channelOf(samples, 3, 1))).toBe(0);
    expect(() => new OpusEncoder({ ...layout, mapping: [0, 0, 0] })).toThrow(failure('INVALID_ARGUMENT', /no input/));
  });
});

describe('ambisonics', () => {
  const [azimuth, elevation] = [50, 20].map((degrees) => (degrees * Math.PI) / 180);
  // ACN order with SN3D weights: W, Y, Z, X.
  const gains = [
    1,
    Math.sin(azimuth) * Math.cos(elevation),
    Math.sin(elevation),
    Math.cos(azimuth) * Math.cos(elevation),
  ];
  const source = sweep(14_400, 48_000, 1).samples;
  const planeWave = (channels) => synthesize(14_400, 48_000, channels, (frame, c) => source[frame] * (gains[c] ?? 0));

  function expectDirection(samples, channels) {
    const w = channelOf(samples, channels, 0);
    const [y, z, x] = [1, 2, 3].map((c) => channelOf(samples, channels, c).reduce((sum, s, i) => sum + s * w[i], 0));
    expect(Math.abs(Math.atan2(y, x) - azimuth)).toBeLessThan(Math.PI / 180);
    expect(Math.abs(Math.atan2(z, Math.hypot(x, y)) - elevation)).toBeLessThan(Math.PI / 180);
    expect(rms(w) / rms(source)).toBeCloseTo(1, 1);
  }

  test.each([4, 6, 9, 16])('a plane wave keeps its direction and level through a projection of %i', (channels) => {
    const options = { sampleRate: 48_000, channels, mappingFamily: 3, bitrate: 96_000 * channels } as const;
    const encoder = new OpusEncoder(options);
    const { streams, coupledStreams, demixingMatrix, demixingGain: gain } = encoder;
    const samples = roundTrip(encoder, new OpusDecoder({ config: encoder.config }), planeWave(channels), 960);
    expectDirection(samples, channels);
    const byMatrix = new OpusDecoder({ channels, streams, coupledStreams, demixingMatrix, gain });
    expect(maxDifference(samples, roundTrip(new OpusEncoder(options), byMatrix, planeWave(channels), 960))).toBe(0);
  });

  test.each([
    [2, 4],
    [3, 4],
    [3, 9],
  ])('family %i with %i channels goes in and out of Ogg', async (mappingFamily, channels) => {
    const file = await encode(planeWave(channels), {
      format: 'opus',
      bitrate: 96_000 * channels,
      opus: { mappingFamily },
    });
    expect(file[file.indexOf('OpusHead') + 18]).toBe(mappingFamily);
    expect(await probe(file)).toMatchObject({ codec: 'opus', channels });
    const { samples } = await decode(file);
    expect(samples.length).toBe(14_400 * channels);
    expectDirection(samples, channels);
  });

  test('projects separate channels that ffmpeg encoded', async () => {
    const input = ['-f', 'f32le', '-ar', '48000', '-ac', '4', '-i', '-'];
    const coding = ['-c:a', 'libopus', '-b:a', '384k', '-mapping_family', '255', '-f', 'ogg', '-'];
    const file = ffmpeg([...input, ...coding], new Uint8Array(planeWave(4).samples.buffer));
    const again = await transcodeToBuffer(file, { format: 'opus', bitrate: 384_000, opus: { mappingFamily: 3 } });
    expectDirection((await decode(again)).samples, 4);
  });
});

describe('Opus Custom', () => {
  test.each([
    [44_100, 256],
    [44_100, 128],
    [96_000, 512],
    [8000, 40],
    [32_000, 640],
    [48_000, 64],
    [48_000, 960],
  ])('codes %i Hz in packets of %i frames', (sampleRate, packetFrames) => {
    const mode = { sampleRate, channels: 2, packetFrames };
    const [encoder, decoder] = [new OpusCustomEncoder({ ...mode, bitrate: 256_000 }), new OpusCustomDecoder(mode)];
    const audio = sweep(sampleRate / 4, sampleRate);
    const samples = roundTrip(encoder, decoder, audio, packetFrames);
    expect(snr(audio.samples.subarray(0, -3000), samples.subarray(2 * decoder.delayFrames))).toBeGreaterThan(20);
    expect(decoder.finalRange).toBe(encoder.finalRange);
    expect(decoder.conceal().length).toBe(2 * packetFrames);
  });

  const mode = { sampleRate: 44_100, channels: 2, packetFrames: 256 };

  test('keeps to a budget that changes, and resynthesises what a decoder hears', () => {
    const [encoder, decoder] = [
      new OpusCustomEncoder({ ...mode, packetBytes: 9, resynthesize: true }),
      new OpusCustomDecoder(mode),
    ];
    for (const [index, pcm] of blocksOf(sweep(2560), 256).entries()) {
      encoder.packetBytes = 3 + 20 * index;
      const packet = encoder.encode(pcm);
      expect(packet.length).toBe(3 + 20 * index);
      expect(encoder.resynthesis()).toEqual(decoder.decode(packet));
    }
    expect(decoder.decode(encoder.encode(new Int16Array(256))).length).toBe(256);
  });

  test('a constant bitrate sets the size, and a variable one saves on silence', () => {
    const sizeOfSilence = (bitrateMode) =>
      new OpusCustomEncoder({ ...mode, bitrate: 137_812, bitrateMode }).encode(new Int16Array(512)).length;
    expect(sizeOfSilence('cbr')).toBe(100);
    expect(sizeOfSilence('vbr')).toBeLessThan(10);
  });

  test('every packet length either works or is refused', () => {
    for (const sampleRate of [8000, 22_050, 44_100, 96_000]) {
      for (let packetFrames = 40; packetFrames <= 1024; packetFrames += 2) {
        const mode = { sampleRate, channels: 1, packetFrames };
        let encoder: opus.OpusCustomEncoder;
        try {
          encoder = new OpusCustomEncoder(mode);
        } catch (error) {
          expect(error).toEqual(failure('INVALID_ARGUMENT', /no mode/));
          continue;
        }
        const audio = sweep(packetFrames, sampleRate, 1);
        expect(roundTrip(encoder, new OpusCustomDecoder(mode), audio, packetFrames).length).toBe(packetFrames);
      }
    }
  });
});

describe('packet tools', () => {
  const encoder = new OpusEncoder({ ...stereo, bitrate: 128_000 });
  const packets = blocks.map((pcm) => encoder.encode(pcm));
  const decodeAll = (list, format = stereo) => joined(list.map(OpusDecoder.prototype.decode, new OpusDecoder(format)));

  test('the repacketizer joins and splits without changing the audio', () => {
    const repacketizer = new opus.OpusRepacketizer();
    for (const packet of packets.slice(0, 6)) {
      const reused = Buffer.from(packet);
      repacketizer.add(reused);
      reused.fill(0);
    }
    expect(() => repacketizer.add(packets[6])).toThrow(failure('MALFORMED', /120 ms/));
    const long = repacketizer.output();
    expect(decodeAll([long])).toEqual(decodeAll(packets.slice(0, 6)));
    const info = inspectOpusPacket(long, 16_000);
    expect(info).toMatchObject({ mode: 'celt', bandwidth: 'full', channels: 2, frames: 1920, duration: 120 });
    expect(info.codedFrames).toEqual(packets.slice(0, 6).map((packet) => packet.subarray(1)));
    repacketizer.reset();
    repacketizer.add(long);
    const out = Buffer.alloc(2000);
    expect(out.subarray(0, repacketizer.outputInto(out, 2, 3))).toEqual(packets[2]);
    expect(() => repacketizer.output(0, 7)).toThrow(failure('INVALID_ARGUMENT'));
  });

  test.each([2, 6])('padding of %i channels comes and goes', (channels) => {
    const format = { sampleRate: 48_000, channels };
    const encoder = new OpusEncoder(format);
    const packet = encoder.encode(sweep(960, 48_000, channels).samples);
    const padded = opus.padOpusPacket(packet, 3000, encoder.streams);
    expect(padded.length).toBe(3000);
    expect(decodeAll([padded], format)).toEqual(decodeAll([packet], format));
    expect(opus.unpadOpusPacket(padded, encoder.streams)).toEqual(packet);
    expect(() => opus.padOpusPacket(packet, 5)).toThrow(failure('INVALID_ARGUMENT'));
  });

  test('inspection refuses bad framing, and finds no FEC in an empty frame', () => {
    expect(() => inspectOpusPacket(Uint8Array.of(1, 0))).toThrow(failure('MALFORMED'));
    expect(inspectOpusPacket(Uint8Array.of(8, 0xff).subarray(0, 1)).hasLbrr).toBe(false);
  });

  test('the version is that of the pinned library', () => expect(opus.opusVersion()).toMatch(/^libopus 1\.5\.2/));
});
