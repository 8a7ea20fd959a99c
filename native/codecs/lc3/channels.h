#pragma once

#include <lc3.h>

#include <cstddef>
#include <type_traits>
#include <vector>

#include "core/params.h"

namespace ossicle {

// liblc3 codes one channel at a time. This holds a state for each, from `codedRate`, `packetMicroseconds`
// and `highResolution`. The PCM may have a higher `pcmRate`.
template <auto stateBytes, auto setUp>
class Lc3Channels {
 public:
  using State = decltype(setUp(false, 0, 0, 0, nullptr));

  Lc3Channels(const Params& params, size_t channels)
      : highResolution_(params.flag("highResolution")),
        microseconds_(params.integer("packetMicroseconds")),
        codedRate_(params.integer("codedRate")),
        pcmRate_(params.has("pcmRate") ? params.integer("pcmRate") : codedRate_),
        states_(channels) {
    const size_t bytes = stateBytes(highResolution_, microseconds_, pcmRate_);
    require(bytes > 0, "lc3: no such rate and packet duration");
    memory_.resize((bytes / sizeof(std::max_align_t) + 1) * channels);
    reset();
    packetFrames_ = lc3_hr_frame_samples(highResolution_, microseconds_, pcmRate_);
    delayFrames_ = lc3_hr_delay_samples(highResolution_, microseconds_, pcmRate_);
  }

  void reset() {
    for (size_t channel = 0; channel < size(); channel++) {
      void* memory = &memory_[memory_.size() / size() * channel];
      states_[channel] = setUp(highResolution_, microseconds_, codedRate_, pcmRate_, memory);
      require(states_[channel] != nullptr, "lc3: no such rate and packet duration");
    }
  }

  size_t size() const { return states_.size(); }
  size_t memoryBytes() const { return memory_.size() * sizeof(std::max_align_t); }
  State operator[](size_t channel) const { return states_[channel]; }
  size_t packetFrames() const { return packetFrames_; }
  size_t delayFrames() const { return delayFrames_; }

  // The channels lie end to end in a packet, and the first ones take the odd bytes.
  size_t shareOf(size_t packetBytes, size_t channel) const {
    return packetBytes / states_.size() + (channel < packetBytes % states_.size() ? 1 : 0);
  }

 private:
  bool highResolution_;
  int microseconds_;
  int codedRate_;
  int pcmRate_;
  std::vector<std::max_align_t> memory_;
  std::vector<State> states_;
  size_t packetFrames_ = 0;
  size_t delayFrames_ = 0;
};

using Lc3Encoders = Lc3Channels<lc3_hr_encoder_size, lc3_hr_setup_encoder>;
using Lc3Decoders = Lc3Channels<lc3_hr_decoder_size, lc3_hr_setup_decoder>;

// An int32_t holds 24 bits.
template <typename T>
constexpr lc3_pcm_format kLc3FormatOf = std::is_same_v<T, float>     ? LC3_PCM_FORMAT_FLOAT
                                        : std::is_same_v<T, int16_t> ? LC3_PCM_FORMAT_S16
                                                                     : LC3_PCM_FORMAT_S24;

// Fills the whole of `packet` from interleaved samples, which must lie within full scale.
template <typename T>
void encodeLc3(const Lc3Encoders& channels, const T* pcm, View<uint8_t> packet) {
  uint8_t* coded = packet.data;
  for (size_t channel = 0; channel < channels.size(); channel++) {
    const size_t bytes = channels.shareOf(packet.size, channel);
    require(lc3_encode(channels[channel], kLc3FormatOf<T>, pcm + channel, channels.size(), bytes, coded) == 0,
            "lc3: the packet size is out of range");
    coded += bytes;
  }
}

// Returns false if a channel was damaged, or the packet empty. Those are concealed, so `pcm` holds audio either way.
template <typename T>
bool decodeLc3(const Lc3Decoders& channels, ByteView packet, T* pcm) {
  bool whole = true;
  size_t offset = 0;
  for (size_t channel = 0; channel < channels.size(); channel++) {
    const size_t bytes = channels.shareOf(packet.size, channel);
    const auto decode = [&](const uint8_t* coded) {
      return lc3_decode(channels[channel], coded, bytes, kLc3FormatOf<T>, pcm + channel, channels.size());
    };
    const int status = decode(bytes > 0 ? packet.data + offset : nullptr);
    if (status < 0) decode(nullptr);
    whole = whole && status == 0;
    offset += bytes;
  }
  return whole;
}

}  // namespace ossicle
