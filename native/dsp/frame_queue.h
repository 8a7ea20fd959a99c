#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/failure.h"

namespace ossicle {

// A window of a stream in one piece of memory. Frames keep their position in the stream.
class FrameQueue {
 public:
  explicit FrameQueue(size_t channels, int64_t start = 0) : channels_(channels), start_(start) {}

  int64_t start() const { return start_; }
  int64_t end() const { return start_ + static_cast<int64_t>(size()); }
  size_t size() const { return (samples_.size() - skipped_) / channels_; }

  void push(const float* samples, size_t frames) {
    samples_.insert(samples_.end(), samples, samples + frames * channels_);
  }

  void pushSilence(size_t frames) { samples_.resize(samples_.size() + frames * channels_); }

  // Valid until the queue next changes.
  float* at(int64_t position, size_t frames) {
    require(position >= start_ && position + static_cast<int64_t>(frames) <= end(), "a frame is not in the queue",
            Code::kState);
    return samples_.data() + skipped_ + static_cast<size_t>(position - start_) * channels_;
  }

  void dropBefore(int64_t position) {
    position = std::clamp(position, start_, end());
    skipped_ += static_cast<size_t>(position - start_) * channels_;
    start_ = position;
    // Moving the rest only once it is the smaller part keeps the cost of each frame constant.
    if (2 * skipped_ < samples_.size()) return;
    samples_.erase(samples_.begin(), samples_.begin() + static_cast<ptrdiff_t>(skipped_));
    skipped_ = 0;
  }

 private:
  size_t channels_;
  int64_t start_;
  size_t skipped_ = 0;
  std::vector<float> samples_;
};

}  // namespace ossicle
