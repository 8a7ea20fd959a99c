#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace ossicle {

// The largest magnitude. NaN does not count.
inline float peakOf(const float* samples, size_t count) {
  // Separate maxima, since the compiler may not reorder one.
  constexpr size_t kLanes = 16;
  float peak = 0;
  size_t i = 0;
  if (count >= kLanes) {
    std::array<float, kLanes> peaks{};
    for (; i + kLanes <= count; i += kLanes) {
      for (size_t lane = 0; lane < kLanes; lane++) peaks[lane] = std::max(peaks[lane], std::abs(samples[i + lane]));
    }
    peak = *std::max_element(peaks.begin(), peaks.end());
  }
  for (; i < count; i++) peak = std::max(peak, std::abs(samples[i]));
  return peak;
}

}  // namespace ossicle
