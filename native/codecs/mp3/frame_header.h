#pragma once

#include <optional>

#include "core/view.h"

namespace ossicle {

// What native code needs of an MPEG audio frame header (ISO/IEC 11172-3 §2.4.1.3 and 13818-3).
struct MpegFrameHeader {
  static constexpr size_t kBytes = 4;

  uint32_t sampleRate;
  uint32_t channels;
  uint32_t frames;
  // With the header and the padding; 0 in free format.
  size_t packetBytes;
  size_t paddingBytes;

  static std::optional<MpegFrameHeader> parse(ByteView bytes) {
    if (bytes.size < kBytes || bytes[0] != 0xff || bytes[1] < 0xe0) return std::nullopt;
    const uint32_t version = (bytes[1] >> 3) & 3;
    const uint32_t layer = 4 - ((bytes[1] >> 1) & 3);
    const uint32_t bitrateIndex = bytes[2] >> 4;
    const uint32_t rateIndex = (bytes[2] >> 2) & 3;
    if (version == 1 || layer == 4 || bitrateIndex == 15 || rateIndex == 3) return std::nullopt;
    const bool isMpeg1 = version == 3;
    const uint32_t sampleRate = kRates[rateIndex] >> (isMpeg1 ? 0 : version == 2 ? 1 : 2);
    const uint32_t frames = layer == 1 ? 384 : layer == 3 && !isMpeg1 ? 576 : 1152;
    const size_t bitrate = size_t{1000} * kKilobits[isMpeg1 ? layer - 1 : layer == 1 ? 3 : 4][bitrateIndex];
    const size_t slotBytes = layer == 1 ? 4 : 1;
    const size_t padding = (bytes[2] & 2) != 0 ? slotBytes : 0;
    const size_t slots = frames * bitrate / (8 * slotBytes * sampleRate);
    return MpegFrameHeader{sampleRate, bytes[3] >= 0xc0 ? 1U : 2U, frames, slots > 0 ? slots * slotBytes + padding : 0,
                           padding};
  }

 private:
  static constexpr uint32_t kRates[] = {44100, 48000, 32000};
  static constexpr uint16_t kKilobits[5][15] = {
      {0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448},
      {0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},
      {0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
      {0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256},
      {0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
  };
};

}  // namespace ossicle
