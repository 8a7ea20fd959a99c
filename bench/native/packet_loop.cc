// packet_loop FILE CHANNELS FRAMES APPLICATION BITRATE COMPLEXITY: libopus on raw 16-bit audio at 48 kHz.
// Prints the microseconds to encode a packet, and to decode one. The settings match bench/packets.ts.
#include <opus.h>

#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

int main(int count, char** args) {
  if (count != 7) return 2;
  constexpr int kRoom = 1500;
  const int channels = std::stoi(args[2]), frames = std::stoi(args[3]);
  std::vector<opus_int16> pcm(std::filesystem::file_size(args[1]) / 2), out(frames * channels);
  std::ifstream(args[1], std::ios::binary).read(reinterpret_cast<char*>(pcm.data()), 2 * pcm.size());
  std::vector<int> sizes(pcm.size() / out.size());
  std::vector<unsigned char> packets(sizes.size() * kRoom);
  OpusEncoder* encoder = opus_encoder_create(48000, channels, std::stoi(args[4]), nullptr);
  OpusDecoder* decoder = opus_decoder_create(48000, channels, nullptr);
  if (!encoder || !decoder) return 1;
  opus_encoder_ctl(encoder, OPUS_SET_BITRATE(std::stoi(args[5])));
  opus_encoder_ctl(encoder, OPUS_SET_COMPLEXITY(std::stoi(args[6])));

  const auto now = std::chrono::steady_clock::now;
  const auto start = now();
  for (size_t i = 0; i < sizes.size(); i++) {
    sizes[i] = opus_encode(encoder, &pcm[i * out.size()], frames, &packets[i * kRoom], kRoom);
  }
  const auto encoded = now();
  for (size_t i = 0; i < sizes.size(); i++) {
    if (opus_decode(decoder, &packets[i * kRoom], sizes[i], out.data(), frames, 0) != frames) return 1;
  }
  const std::chrono::duration<double, std::micro> encoding = encoded - start, decoding = now() - encoded;
  std::printf("%f %f\n", encoding.count() / sizes.size(), decoding.count() / sizes.size());
}
