import { writeFileSync } from 'node:fs';
import { ALL_FORMATS, BufferSource, EncodedPacketSink, Input } from 'mediabunny';
import { decode } from 'ossicle';
import { AacDecoder, AacEncoder } from 'ossicle/aac';
import { describe, expect, test } from 'vitest';
import { ffmpegDecode } from '../support/ffmpeg.js';
import { corpusPath, hasCorpus, temporaryFolder } from '../support/files.js';
import { channelOf, lagOf, loudestTones, maxDifference, seededRandom, snr, sweep, tones } from '../support/signals.js';
import { blocksOf, chunksOf, corpusBytes, failure, joined, rms, roundTrip } from './support.js';

const path = temporaryFolder();
const stereo = { sampleRate: 48_000, channels: 2 };
const decodeAll = (decoder, packets) => joined(packets.map((packet) => decoder.decode(packet)));
const encodeAll = (encoder, audio) => [
  ...blocksOf(audio, encoder.packetFrames).map((pcm) => encoder.encode(pcm)),
  ...encoder.flush(),
];

describe('profiles', () => {
  test.each([
    [{ profile: 'lc' }, 1024],
    [{ profile: 'lc', vbr: 4, afterburner: true }, 1024],
    [{ profile: 'he' }, 2048],
    [{ profile: 'he', channels: 1 }, 2048],
    [{ profile: 'he', sbrRatio: 1, bitrate: 96_000 }, 1024],
    [{ profile: 'ld' }, 512],
    [{ profile: 'ld', packetFrames: 480 }, 480],
    [{ profile: 'eld' }, 512],
    [{ profile: 'eld', packetFrames: 480 }, 480],
    [{ profile: 'eld', packetFrames: 240, sampleRate: 24_000 }, 240],
    [{ profile: 'eld', sbr: true }, 1024],
    [{ profile: 'eld', sbr: true, packetFrames: 480 }, 960],
    [{ profile: 'eld', sbr: true, sbrRatio: 1 }, 512],
    // HomeKit's two set-ups.
    [{ profile: 'eld', sampleRate: 16_000, channels: 1, packetFrames: 480, bitrate: 24_000 }, 480],
    [{ profile: 'eld', sampleRate: 24_000, channels: 1, packetFrames: 480, bitrate: 32_000 }, 480],
  ])('%o has packets of %i frames, and states its delay', (options, packetFrames) => {
    const encoder = new AacEncoder({ ...stereo, ...options });
    const { sampleRate, channels, config } = encoder;
    const audio = sweep(12 * 2048, sampleRate, channels);
    const decoder = new AacDecoder({ config });
    const output = decodeAll(decoder, encodeAll(encoder, audio)).subarray(channels * encoder.delayFrames);
    expect([encoder.packetFrames, decoder.sampleRate, decoder.channels]).toEqual([packetFrames, sampleRate, channels]);
    expect(output.length).toBeGreaterThanOrEqual(audio.samples.length - channels * ((12 * 2048) % packetFrames));
    expect(Math.abs(lagOf(channelOf(audio.samples, channels, 0), channelOf(output, channels, 0)))).toBeLessThanOrEqual(
      1,
    );
    expect(snr(audio.samples.subarray(0, 20_000), output)).toBeGreaterThan(12);
  });

  test('HE v2 keeps left from right', () => {
    const encoder = new AacEncoder({ ...stereo, profile: 'he-v2' });
    const decoder = new AacDecoder({ config: encoder.config });
    const samples = roundTrip(encoder, decoder, tones([500, 3000], 24_000), 2048);
    expect(loudestTones({ samples, ...stereo }, [500, 3000])).toEqual([500, 3000]);
    expect(decoder.info).toMatchObject({ sbr: true, ps: true, coreChannels: 1, coreSampleRate: 24_000 });
  });

  test('the config F8F0212C00BC00 is ELD with SBR at 16 kHz, in both directions', () => {
    const encoder = new AacEncoder({ sampleRate: 16_000, channels: 1, profile: 'eld', sbr: true, bitrate: 24_000 });
    expect(encoder.config.toString('hex')).toBe('f8f0212c00bc00');
    const decoder = new AacDecoder({ config: Buffer.from('F8F0212C00BC00', 'hex') });
    const audio = sweep(16_384, 16_000, 1);
    const output = decodeAll(decoder, encodeAll(encoder, audio)).subarray(encoder.delayFrames);
    expect(decoder.info).toMatchObject({ objectType: 39, sbr: true, packetFrames: 512, badPackets: 0 });
    expect(snr(audio.samples, output)).toBeGreaterThan(12);
  });

  test.each([
    [{ bitrate: 24_000, sbr: true, packetFrames: 480 }],
    [{ bitrate: 32_000, sbr: true, packetFrames: 480 }],
    [{ bitrate: 48_000, sbr: true, packetFrames: 480, sbrRatio: 1 }],
    [{ bitrate: 64_000, packetFrames: 480 }],
    [{ bitrate: 64_000 }],
  ])('full-band ELD with %o takes 15 to 32 ms from end to end', (options) => {
    const encoder = new AacEncoder({ sampleRate: 48_000, channels: 1, profile: 'eld', ...options });
    const audio = sweep(12_000, 48_000, 1);
    const output = decodeAll(new AacDecoder({ config: encoder.config }), encodeAll(encoder, audio));
    // The first sample of a packet also waits for the last.
    const milliseconds = (lagOf(audio.samples, output, 800) + encoder.packetFrames) / 48;
    expect(encoder.bitrate).toBe(options.bitrate);
    expect(milliseconds).toBeGreaterThanOrEqual(15);
    expect(milliseconds).toBeLessThanOrEqual(32);
  });

  test.each([...[3, 4, 5, 6, 8].map((count) => [count, 'adts']), [7, 'loas'], [8, 'loas']])(
    '%i channels in %s stay in place, here and for the file reader',
    async (channels, transport) => {
      const frequencies = [300, 500, 700, channels > 5 ? 80 : 900, 1100, 1300, 1500, 1700].slice(0, channels);
      const format = { sampleRate: 48_000, channels };
      const stream = Buffer.concat(encodeAll(new AacEncoder({ ...format, transport }), tones(frequencies, 10_240)));
      const samples = new AacDecoder({ transport }).decode(stream);
      expect(loudestTones({ samples, ...format }, frequencies)).toEqual(frequencies);
      expect(loudestTones(await decode(stream), frequencies)).toEqual(frequencies);
    },
  );

  test('a change of bitrate in loud ELD with SBR does not divide by zero', () => {
    const encoder = new AacEncoder({ sampleRate: 48_000, channels: 7, profile: 'eld', sbr: true, transport: 'latm' });
    const decoder = new AacDecoder({ transport: 'latm' });
    const code = (seed, level) => {
      const random = seededRandom(seed);
      return decoder.decode(encoder.encode(Float32Array.from({ length: 7 * 1024 }, () => (2 * random() - 1) * level)));
    };
    code(2_481_703_569, 1);
    code(2_171_031_228, 1);
    encoder.bitrate = 32_000;
    expect(code(1_856_069_205, 0.01)).toMatchObject({ length: 7 * 1024, concealed: false });
  });

  test('bitrate and bandwidth take effect, also between packets', () => {
    const encoder = new AacEncoder({ ...stereo, bitrate: 64_000, bandwidth: 4000 });
    const decoder = new AacDecoder(stereo);
    const audio = tones([1000, 9000], 102_400);
    const packets = encodeAll(encoder, audio);
    const bitrateOf = (list) => (8 * Buffer.concat(list).length * 48_000) / (1024 * list.length);
    expect(bitrateOf(packets) / 64_000).toBeCloseTo(1, 1);
    expect(rms(channelOf(decodeAll(decoder, packets), 2, 1))).toBeLessThan(0.01);
    Object.assign(encoder, { bitrate: 192_000, bandwidth: 16_000 });
    const later = encodeAll(encoder, audio);
    expect(bitrateOf(later) / 192_000).toBeCloseTo(1, 1);
    expect(rms(channelOf(decodeAll(decoder, later), 2, 1))).toBeGreaterThan(0.15);
    expect(() => encoder.encode(new Int16Array(1920))).toThrow(failure('INVALID_ARGUMENT', /holds 1024 frames/));
  });
});

describe('transports', () => {
  const audio = sweep(20_480);
  const raw = decodeAll(new AacDecoder(stereo), encodeAll(new AacEncoder(stereo), audio));

  test.each([
    [{ transport: 'adts' }],
    [{ transport: 'adts', crc: true, mpeg2: true }],
    [{ transport: 'loas' }],
    [{ transport: 'loas', audioMuxVersion: 1, headerPeriod: 1 }],
  ])('%o decodes alike in any chunks, and as ffmpeg decodes it', (options) => {
    const stream = Buffer.concat(encodeAll(new AacEncoder({ ...stereo, ...options }), audio));
    const whole = new AacDecoder({ transport: options.transport }).decode(stream);
    expect(whole.length).toBe(raw.length);
    for (const size of [1, 7, 333, 4096]) {
      const chunked = decodeAll(new AacDecoder({ transport: options.transport }), chunksOf(stream, size));
      expect([chunked.length, maxDifference(whole, chunked)]).toEqual([whole.length, 0]);
    }
    writeFileSync(path('stream'), stream);
    expect(
      snr(ffmpegDecode(path('stream'), ['-f', options.transport === 'adts' ? 'aac' : 'loas']), whole),
    ).toBeGreaterThan(40);
  });

  test.each(['latm', 'latm-out-of-band'] as const)('%s carries packets', (transport) => {
    const encoder = new AacEncoder({ ...stereo, transport });
    const decoder = new AacDecoder({ transport, config: encoder.streamMuxConfig });
    expect(snr(raw, decodeAll(decoder, encodeAll(encoder, audio)))).toBeGreaterThan(25);
    expect(encoder.config).toEqual(Buffer.from([0x11, 0x90]));
  });

  test('audio that does not fit, or has a new format, waits for the next call', () => {
    const formats = [stereo, { sampleRate: 32_000, channels: 1 }];
    const stream = Buffer.concat(
      formats.flatMap((format) =>
        encodeAll(new AacEncoder({ ...format, transport: 'adts' }), sweep(4096, 48_000, format.channels)),
      ),
    );
    const [decoder, out, frames] = [new AacDecoder(), new Float32Array(5000), { 48000: 0, 32000: 0 }];
    for (let count = decoder.decodeInto(stream, out); count > 0; count = decoder.decodeInto(new Uint8Array(), out)) {
      frames[decoder.sampleRate] += count;
    }
    expect(frames).toEqual({ 48000: 6144, 32000: 6144 });
  });

  test('a stream conceals damage, counts it, and skips junk', () => {
    const packets = encodeAll(new AacEncoder({ ...stereo, transport: 'adts', crc: true }), audio);
    packets[8][12] ^= 0xff;
    packets[14] = Buffer.concat([Buffer.alloc(500, 0x55), packets[14]]);
    const decoder = new AacDecoder();
    const parts = packets.map((packet) => decoder.decode(packet));
    expect(parts.filter((part) => part.concealed).length).toBe(1);
    expect(snr(raw.subarray(-8000), joined(parts).subarray(-8000))).toBeGreaterThan(20);
    expect(decoder.info.badPackets).toBeGreaterThan(0);
    expect(decoder.info.badBytes).toBeGreaterThanOrEqual(packets[8].length);
  });

  test.skipIf(!hasCorpus).each([
    ['adts_CBR88_8s.aac', 'adts'],
    ['id3v2_two_tags.aac', 'adts'],
    ['tones_afconvert_16000_mono_aac_he.aac', 'adts'],
    ['loasLatm_CBR88_8s.loas', 'loas'],
  ] as const)('%s decodes in chunks as the file reader decodes it', async (name, transport) => {
    const bytes = corpusBytes(`aac/${name}`);
    const decoder = new AacDecoder({ transport });
    const samples = decodeAll(decoder, chunksOf(bytes, 1000));
    const reference = await decode(bytes);
    expect(samples.length / decoder.channels).toBe(reference.samples.length / reference.channels);
    expect(rms(samples)).toBeCloseTo(rms(reference.samples), 3);
  });
});

describe('the decoder', () => {
  const packets = encodeAll(new AacEncoder(stereo), tones([500, 3000], 20_480)).slice(0, 20);
  const started = (options = {}) => {
    const decoder = new AacDecoder({ ...stereo, ...options });
    decodeAll(decoder, packets.slice(0, 10));
    return decoder;
  };
  const heard = (options, list = packets, format = stereo) =>
    decodeAll(new AacDecoder({ ...format, ...options }), list);

  test('conceals by the chosen method, and says so', async () => {
    const [noise, mute] = ['noise', 'mute'].map((concealMethod) => {
      const decoder = started({ concealMethod });
      return [decoder.conceal(), decoder.conceal()][1];
    });
    expect(noise).toMatchObject({ length: 2048, concealed: true });
    expect(rms(noise)).toBeGreaterThan(10 * rms(mute) + 0.01);
    expect(started({ concealMethod: 'interpolate' }).info.delayFrames).toBe(1024);
    const damaged = Buffer.alloc(300, 0x21);
    const results = await started({ concealErrors: true }).decodeBatch([packets[10], null, damaged, packets[13]]);
    expect(results.map((audio) => [audio.length, audio.concealed])).toEqual(
      [false, true, true, false].map((flag) => [2048, flag]),
    );
  });

  test('flush gives the tail, and clearHistory drops it', () => {
    expect(rms(started().flush())).toBeGreaterThan(0.05);
    const [silence] = encodeAll(new AacEncoder(stereo), tones([0, 0], 1024));
    const cleared = started();
    cleared.markDiscontinuity();
    cleared.clearHistory();
    expect(rms(cleared.decode(silence))).toBe(0);
    expect(rms(started().decode(silence))).toBeGreaterThan(0.05);
  });

  test('clearInput drops half a packet', () => {
    const stream = encodeAll(new AacEncoder({ ...stereo, transport: 'adts' }), sweep(4096));
    const decoder = new AacDecoder();
    decoder.decode(stream[0].subarray(0, 50));
    decoder.clearInput();
    expect(decoder.decode(Buffer.concat(stream))).toMatchObject({ length: 2048 * stream.length, concealed: false });
  });

  test('the limiter delays the audio by its attack', () => {
    expect(started({ limiter: true, limiterAttack: 5 }).info.delayFrames).toBe(240);
    expect(
      maxDifference(heard({}).subarray(0, 30_000), heard({ limiter: true, limiterAttack: 5 }).subarray(480)),
    ).toBeLessThan(1e-4);
  });

  test('mixes down and up, picks a channel of two, and keeps MPEG order on request', () => {
    const tonesOf = (samples, channels, frequencies) =>
      loudestTones({ samples, sampleRate: 48_000, channels }, frequencies);
    expect(tonesOf(heard({ dualMono: 'second' }), 2, [500, 3000])).toEqual([3000, 3000]);
    expect(heard({ maxChannels: 1 }).length).toBe(20 * 1024);
    expect(tonesOf(heard({ minChannels: 6 }), 6, [100, 500, 3000])).toEqual([500, 3000, 100, 100, 100, 100]);
    const format = { sampleRate: 48_000, channels: 6 };
    const frequencies = [300, 500, 700, 80, 1100, 1300];
    const surround = encodeAll(new AacEncoder(format), tones(frequencies, 10_240));
    expect(tonesOf(heard({ channelOrder: 'mpeg' }, surround, format), 6, frequencies)).toEqual([
      700, 300, 500, 1100, 1300, 80,
    ]);
    expect(tonesOf(heard({ maxChannels: 2, metadataProfile: 'arib' }, surround, format), 2, frequencies)).toEqual([
      300, 500,
    ]);
  });

  test('normalises to a target loudness, and applies DRC as far as asked', () => {
    const metadata = {
      programLevel: -18,
      drcProfile: 'film-standard',
      heavyCompressionProfile: 'film-standard',
    } as const;
    const loud = encodeAll(new AacEncoder({ ...stereo, metadata }), tones([500, 3000], 48_000, 48_000, 0.7));
    const level = (options) => 20 * Math.log10(rms(heard(options, loud).subarray(40_000, 80_000)));
    expect(level({ targetLoudness: -24 }) - level({})).toBeCloseTo(-6, 0);
    expect(level({ targetLoudness: -24, drcAttenuation: 1 })).toBeLessThan(level({ targetLoudness: -24 }) - 3);
    expect(level({ targetLoudness: -24, heavyCompression: true })).toBeLessThan(level({ targetLoudness: -24 }) - 1);
    const decoder = new AacDecoder({ ...stereo, targetLoudness: -24 });
    decodeAll(decoder, loud);
    expect(decoder.info).toMatchObject({ programLevel: -18, outputLoudness: -24 });
  });

  test('gives ancillary data and stream info', () => {
    const [encoder, decoder] = [new AacEncoder(stereo), new AacDecoder(stereo)];
    const data = [Buffer.from('now playing'), undefined].map((bytes) => {
      if (bytes) encoder.attachAncillaryData(bytes);
      decoder.decode(encoder.encode(new Int16Array(2048)));
      return decoder.ancillaryData.map(String);
    });
    expect(data).toEqual([['now playing'], []]);
    const speakers = [0, 1].map((index) => ({ group: 'front', index }));
    expect(decoder.info).toMatchObject({
      objectType: 2,
      channelConfiguration: 2,
      totalPackets: 2,
      sbr: false,
      speakers,
    });
  });

  test.skipIf(!hasCorpus)('decodes xHE-AAC, with MPEG-D loudness', async () => {
    const name = 'aac/sine-3s-xhe-aac-44khz-mono.mp4';
    const track = await new Input({
      source: new BufferSource(corpusBytes(name)),
      formats: ALL_FORMATS,
    }).getPrimaryAudioTrack();
    const config = new Uint8Array((await track.getDecoderConfig()).description);
    const list = [];
    for await (const packet of new EncodedPacketSink(track).packets()) list.push(packet.data);
    const plain = heard({ config }, list, {});
    expect(rms(plain) / rms((await decode(corpusPath(name))).samples)).toBeCloseTo(1, 1);
    const [quiet, louder] = [-30, -24].map((targetLoudness) =>
      rms(heard({ config, targetLoudness, drcEffect: 'none', albumMode: true }, list, {})),
    );
    expect(20 * Math.log10(louder / quiet)).toBeCloseTo(6, 0);
  });
});
