#pragma once

#include <lc3.h>

#include <cstddef>
#include <vector>

#include "core/params.h"

namespace ossicle {

// liblc3 codes one channel at a time. This holds a state for each, from `codedRate`, `packetMicroseconds`
// and `highResolution`.
template <auto stateBytes, auto setUp>
class Lc3Channels {
 public:
  using State = decltype(setUp(false, 0, 0, 0, nullptr));

  Lc3Channels(const Params& params, size_t channels) {
    const bool highResolution = params.flag("highResolution");
    const int microseconds = params.integer("packetMicroseconds");
    const int rate = params.integer("codedRate");
    const size_t bytes = stateBytes(highResolution, microseconds, rate);
    require(bytes > 0, "lc3: no such rate and packet duration");
    const size_t units = bytes / sizeof(std::max_align_t) + 1;
    memory_.resize(units * channels);
    for (size_t channel = 0; channel < channels; channel++) {
      states_.push_back(setUp(highResolution, microseconds, rate, 0, &memory_[channel * units]));
      require(states_.back() != nullptr, "lc3: no such rate and packet duration");
    }
    packetFrames_ = lc3_hr_frame_samples(highResolution, microseconds, rate);
    delayFrames_ = lc3_hr_delay_samples(highResolution, microseconds, rate);
  }

  State operator[](size_t channel) const { return states_[channel]; }
  size_t packetFrames() const { return packetFrames_; }
  size_t delayFrames() const { return delayFrames_; }

  // The channels lie end to end in a packet, and the first ones take the odd bytes.
  size_t shareOf(size_t packetBytes, size_t channel) const {
    return packetBytes / states_.size() + (channel < packetBytes % states_.size() ? 1 : 0);
  }

 private:
  std::vector<std::max_align_t> memory_;
  std::vector<State> states_;
  size_t packetFrames_ = 0;
  size_t delayFrames_ = 0;
};

using Lc3Encoders = Lc3Channels<lc3_hr_encoder_size, lc3_hr_setup_encoder>;
using Lc3Decoders = Lc3Channels<lc3_hr_decoder_size, lc3_hr_setup_decoder>;

}  // namespace ossicle
