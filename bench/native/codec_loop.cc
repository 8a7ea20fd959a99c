// codec_loop CODEC FILE RATE BITRATE: the bare library on raw 16-bit stereo, in memory and on one core.
// Prints the CPU milliseconds to encode it, and to decode what that made.
#include <FLAC/stream_decoder.h>
#include <FLAC/stream_encoder.h>
#include <aacdecoder_lib.h>
#include <aacenc_lib.h>
#include <lame.h>
#include <mpg123.h>
#include <opus.h>
#include <soxr.h>
#include <vorbis/vorbisenc.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <map>
#include <string>
#include <vector>

namespace {

using Bytes = std::vector<unsigned char>;

struct Work {
  std::vector<int16_t> pcm;
  int rate;
  int bitrate;
  std::vector<Bytes> packets;
  size_t decodedFrames = 0;

  size_t frames() const { return pcm.size() / 2; }
};

unsigned char coded[1 << 16];
float floats[1 << 15];

void check(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "%s failed\n", what);
  std::exit(1);
}

void encodeOpus(Work& work) {
  OpusEncoder* encoder = opus_encoder_create(work.rate, 2, OPUS_APPLICATION_AUDIO, nullptr);
  check(encoder != nullptr, "opus_encoder_create");
  opus_encoder_ctl(encoder, OPUS_SET_BITRATE(work.bitrate));
  opus_encoder_ctl(encoder, OPUS_SET_COMPLEXITY(10));
  opus_encoder_ctl(encoder, OPUS_SET_VBR_CONSTRAINT(0));
  for (size_t at = 0; at + 960 <= work.frames(); at += 960) {
    const int bytes = opus_encode(encoder, &work.pcm[2 * at], 960, coded, 4000);
    check(bytes > 0, "opus_encode");
    work.packets.emplace_back(coded, coded + bytes);
  }
}

void decodeOpus(Work& work) {
  OpusDecoder* decoder = opus_decoder_create(work.rate, 2, nullptr);
  for (const Bytes& packet : work.packets) {
    work.decodedFrames += opus_decode_float(decoder, packet.data(), packet.size(), floats, 960, 0);
  }
}

void encodeAac(Work& work) {
  HANDLE_AACENCODER encoder;
  aacEncOpen(&encoder, 0, 2);
  aacEncoder_SetParam(encoder, AACENC_AOT, AOT_AAC_LC);
  aacEncoder_SetParam(encoder, AACENC_SAMPLERATE, work.rate);
  aacEncoder_SetParam(encoder, AACENC_CHANNELMODE, MODE_2);
  aacEncoder_SetParam(encoder, AACENC_BITRATE, work.bitrate);
  aacEncoder_SetParam(encoder, AACENC_TRANSMUX, TT_MP4_ADTS);
  aacEncoder_SetParam(encoder, AACENC_AFTERBURNER, 0);
  for (size_t at = 0; at + 1024 <= work.frames(); at += 1024) {
    void *in = &work.pcm[2 * at], *out = coded;
    INT inId = IN_AUDIO_DATA, inBytes = 4096, inWidth = 2, outId = OUT_BITSTREAM_DATA, outBytes = 8192, outWidth = 1;
    const AACENC_BufDesc input{1, &in, &inId, &inBytes, &inWidth}, output{1, &out, &outId, &outBytes, &outWidth};
    const AACENC_InArgs given{2048, 0};
    AACENC_OutArgs made{};
    check(aacEncEncode(encoder, &input, &output, &given, &made) == AACENC_OK, "aacEncEncode");
    work.packets.emplace_back(coded, coded + made.numOutBytes);
  }
}

void decodeAac(Work& work) {
  HANDLE_AACDECODER decoder = aacDecoder_Open(TT_MP4_ADTS, 1);
  aacDecoder_SetParam(decoder, AAC_PCM_LIMITER_ENABLE, 0);
  aacDecoder_SetParam(decoder, AAC_CONCEAL_METHOD, 1);
  static INT_PCM pcm[8 * 2048];
  for (Bytes& packet : work.packets) {
    UCHAR* data = packet.data();
    UINT size = packet.size(), left = size;
    aacDecoder_Fill(decoder, &data, &size, &left);
    if (aacDecoder_DecodeFrame(decoder, pcm, std::size(pcm), 0) == AAC_DEC_OK) work.decodedFrames += 1024;
  }
}

void encodeMp3(Work& work) {
  lame_t encoder = lame_init();
  lame_set_in_samplerate(encoder, work.rate);
  lame_set_brate(encoder, work.bitrate / 1000);
  lame_set_bWriteVbrTag(encoder, 0);
  check(lame_init_params(encoder) == 0, "lame_init_params");
  for (size_t at = 0; at + 1152 <= work.frames(); at += 1152) {
    const int bytes = lame_encode_buffer_interleaved(encoder, &work.pcm[2 * at], 1152, coded, sizeof coded);
    work.packets.emplace_back(coded, coded + bytes);
  }
}

void decodeMp3(Work& work) {
  mpg123_handle* decoder = mpg123_new(nullptr, nullptr);
  mpg123_param(decoder, MPG123_ADD_FLAGS, MPG123_FORCE_FLOAT, 0);
  mpg123_open_feed(decoder);
  for (const Bytes& packet : work.packets) {
    mpg123_feed(decoder, packet.data(), packet.size());
    unsigned char* pcm;
    size_t bytes;
    for (int status; (status = mpg123_decode_frame64(decoder, nullptr, &pcm, &bytes)) != MPG123_NEED_MORE;) {
      check(status != MPG123_ERR, "mpg123_decode_frame");
      work.decodedFrames += bytes / 8;
    }
  }
}

void encodeVorbis(Work& work) {
  vorbis_info info;
  vorbis_comment comment;
  vorbis_dsp_state state;
  vorbis_block block;
  ogg_packet headers[3], packet;
  vorbis_info_init(&info);
  vorbis_comment_init(&comment);
  check(vorbis_encode_init_vbr(&info, 2, work.rate, 0.4F) == 0, "vorbis_encode_init_vbr");
  vorbis_analysis_init(&state, &info);
  vorbis_block_init(&state, &block);
  vorbis_analysis_headerout(&state, &comment, &headers[0], &headers[1], &headers[2]);
  for (const ogg_packet& header : headers) work.packets.emplace_back(header.packet, header.packet + header.bytes);
  for (size_t at = 0; at + 1024 <= work.frames(); at += 1024) {
    float** planes = vorbis_analysis_buffer(&state, 1024);
    for (size_t i = 0; i < 2048; i++) planes[i % 2][i / 2] = work.pcm[2 * at + i] / 32768.0F;
    vorbis_analysis_wrote(&state, 1024);
    while (vorbis_analysis_blockout(&state, &block) == 1) {
      vorbis_analysis(&block, &packet);
      work.packets.emplace_back(packet.packet, packet.packet + packet.bytes);
    }
  }
}

void decodeVorbis(Work& work) {
  vorbis_info info;
  vorbis_comment comment;
  vorbis_dsp_state state;
  vorbis_block block;
  vorbis_info_init(&info);
  vorbis_comment_init(&comment);
  ogg_int64_t number = 0;
  for (Bytes& bytes : work.packets) {
    ogg_packet packet{bytes.data(), static_cast<long>(bytes.size()), number == 0, 0, -1, number};
    if (number++ < 3) {
      check(vorbis_synthesis_headerin(&info, &comment, &packet) == 0, "vorbis_synthesis_headerin");
      if (number == 3 && vorbis_synthesis_init(&state, &info) == 0) vorbis_block_init(&state, &block);
      continue;
    }
    if (vorbis_synthesis(&block, &packet) == 0) vorbis_synthesis_blockin(&state, &block);
    const int frames = vorbis_synthesis_pcmout(&state, nullptr);
    vorbis_synthesis_read(&state, frames);
    work.decodedFrames += frames;
  }
}

void encodeFlac(Work& work) {
  FLAC__StreamEncoder* encoder = FLAC__stream_encoder_new();
  FLAC__stream_encoder_set_sample_rate(encoder, work.rate);
  FLAC__stream_encoder_set_compression_level(encoder, 5);
  const auto write = [](auto*, const FLAC__byte* data, size_t bytes, uint32_t, uint32_t, void* work) {
    static_cast<Work*>(work)->packets.emplace_back(data, data + bytes);
    return FLAC__STREAM_ENCODER_WRITE_STATUS_OK;
  };
  FLAC__stream_encoder_init_stream(encoder, write, nullptr, nullptr, nullptr, &work);
  static FLAC__int32 block[8192];
  for (size_t at = 0; at + 4096 <= work.frames(); at += 4096) {
    std::copy_n(&work.pcm[2 * at], 8192, block);
    check(FLAC__stream_encoder_process_interleaved(encoder, block, 4096), "FLAC__stream_encoder_process");
  }
  FLAC__stream_encoder_finish(encoder);
}

void decodeFlac(Work& work) {
  static size_t next = 0, used = 0;
  const auto read = [](auto*, FLAC__byte* into, size_t* bytes, void* work) {
    const auto& packets = static_cast<Work*>(work)->packets;
    *bytes = next < packets.size() ? std::min(*bytes, packets[next].size() - used) : 0;
    if (*bytes == 0) return FLAC__STREAM_DECODER_READ_STATUS_END_OF_STREAM;
    std::copy_n(&packets[next][used], *bytes, into);
    used = (used + *bytes) % packets[next].size();
    next += used == 0;
    return FLAC__STREAM_DECODER_READ_STATUS_CONTINUE;
  };
  const auto write = [](auto*, const FLAC__Frame* frame, auto*, void* work) {
    static_cast<Work*>(work)->decodedFrames += frame->header.blocksize;
    return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
  };
  const auto fail = [](auto*, auto, void*) { check(false, "FLAC decoding"); };
  FLAC__StreamDecoder* decoder = FLAC__stream_decoder_new();
  FLAC__stream_decoder_init_stream(decoder, read, nullptr, nullptr, nullptr, nullptr, write, nullptr, fail, &work);
  FLAC__stream_decoder_process_until_end_of_stream(decoder);
}

// To 16 kHz.
void resample(Work& work) {
  const soxr_io_spec_t types = soxr_io_spec(SOXR_INT16_I, SOXR_FLOAT32_I);
  soxr_t resampler = soxr_create(work.rate, 16000, 2, nullptr, &types, nullptr, nullptr);
  for (size_t at = 0, made; at + 4096 <= work.frames(); at += 4096) {
    check(!soxr_process(resampler, &work.pcm[2 * at], 4096, nullptr, floats, std::size(floats) / 2, &made), "soxr");
  }
}

double cpuMilliseconds(void (*step)(Work&), Work& work) {
  const std::clock_t start = std::clock();
  if (step) step(work);
  return 1000.0 * (std::clock() - start) / CLOCKS_PER_SEC;
}

}  // namespace

int main(int count, char** args) {
  const std::map<std::string, std::pair<void (*)(Work&), void (*)(Work&)>> codecs = {
      {"opus", {encodeOpus, decodeOpus}},       {"aac", {encodeAac, decodeAac}},    {"mp3", {encodeMp3, decodeMp3}},
      {"vorbis", {encodeVorbis, decodeVorbis}}, {"flac", {encodeFlac, decodeFlac}}, {"soxr", {resample, nullptr}}};
  check(count == 5 && codecs.count(args[1]) == 1, "reading the arguments");
  Work work{std::vector<int16_t>(std::filesystem::file_size(args[2]) / 2), std::atoi(args[3]), std::atoi(args[4]), {}};
  std::ifstream(args[2], std::ios::binary).read(reinterpret_cast<char*>(work.pcm.data()), 2 * work.pcm.size());
  const auto [encode, decode] = codecs.at(args[1]);
  const double encoding = cpuMilliseconds(encode, work);
  const double decoding = cpuMilliseconds(decode, work);
  check(!decode || work.decodedFrames + 16384 > work.frames(), "decoding all of the audio");
  std::printf("%.2f %.2f\n", encoding, decoding);
}
