// ALAC's entropy code: Rice codes whose parameter follows a running mean, with runs of zeros where that is low.
#pragma once

#include "codecs/alac/bits.h"

namespace ossicle::alac {

struct RiceSettings {
  // How fast the mean follows, in 1/512.
  uint32_t gain;
  uint32_t initialMean;
  // The largest parameter, 1 to 31.
  int maxBits;
};

// Up to eight ones count multiples of 2^k - 1, and a remainder of k - 1 or k bits follows. Nine ones escape to a plain
// number of `escapeBits`.
inline uint32_t readRice(Bits& bits, int k, int escapeBits) {
  constexpr int kEscapeOnes = 9;
  const uint64_t window = bits.peek();
  const int ones = leadingZeros(~static_cast<uint32_t>(window >> 32) | 1);
  if (ones >= kEscapeOnes) {
    bits.skip(kEscapeOnes);
    return bits.read(escapeBits);
  }
  const auto remainder = static_cast<uint32_t>((window << (ones + 1)) >> (64 - k));
  bits.skip(ones + k + (remainder > 1 ? 1 : 0));
  return ones * ((1U << k) - 1) + (remainder > 1 ? remainder - 1 : 0);
}

// Returns false if a run of zeros goes past the end of `out`.
inline bool readResiduals(Bits& source, const RiceSettings& rice, int sampleBits, View<int32_t> out) {
  constexpr int kMeanFractionBits = 9;
  constexpr uint32_t kQuietMean = 128;
  constexpr uint32_t kLargest = 0xffff;
  // A copy that the compiler can keep in registers.
  Bits bits = source;
  uint32_t mean = rice.initialMean;
  // A value after a run cannot be zero, so it is stored less one.
  uint32_t afterRun = 0;
  for (size_t i = 0; i < out.size;) {
    const int k = std::min(31 - leadingZeros((mean >> kMeanFractionBits) + 3), rice.maxBits);
    const uint32_t stored = readRice(bits, k, sampleBits);
    const uint32_t folded = stored + afterRun;
    out[i++] = static_cast<int32_t>((folded >> 1) ^ (0U - (folded & 1)));
    mean = stored > kLargest ? kLargest : mean + rice.gain * folded - ((rice.gain * mean) >> kMeanFractionBits);
    afterRun = 0;
    if (mean >= kQuietMean || i == out.size) continue;
    const int runBits = (mean == 0 ? 8 : leadingZeros(mean) - 24) + static_cast<int>((mean + 16) >> 6);
    const uint32_t run = readRice(bits, std::min(runBits, rice.maxBits), 16);
    if (run > out.size - i) return false;
    std::fill_n(out.data + i, run, 0);
    i += run;
    afterRun = run < kLargest ? 1 : 0;
    mean = 0;
  }
  source = bits;
  return true;
}

}  // namespace ossicle::alac
