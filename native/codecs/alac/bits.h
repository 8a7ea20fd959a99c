#pragma once

#include <algorithm>
#include <cstring>

#include "core/view.h"

namespace ossicle::alac {

// `value` is not 0.
inline int leadingZeros(uint32_t value) {
#if defined(__GNUC__)
  return __builtin_clz(value);
#else
  int count = 0;
  for (; (value & 0x80000000U) == 0; value <<= 1) count++;
  return count;
#endif
}

// The low `bits` (1 to 32) of `value`, as a signed number.
inline int32_t signExtend(uint32_t value, int bits) {
  return static_cast<int32_t>(value << (32 - bits)) >> (32 - bits);
}

// Reads from the most significant bit down. Past the end it reads zeros, and `overrun` tells.
class Bits {
 public:
  explicit Bits(ByteView bytes) : bytes_(bytes) {}

  // At least the next 57 bits, from the top of the result.
  uint64_t peek() const {
    const size_t first = position_ / 8;
    uint8_t b[8] = {};
    if (first + 8 <= bytes_.size) {
      std::memcpy(b, bytes_.data + first, 8);
    } else if (first < bytes_.size) {
      for (size_t i = first; i < bytes_.size; i++) b[(i - first) % 8] = bytes_[i];
    }
    const uint64_t word = uint64_t{b[0]} << 56 | uint64_t{b[1]} << 48 | uint64_t{b[2]} << 40 | uint64_t{b[3]} << 32 |
                          uint64_t{b[4]} << 24 | uint64_t{b[5]} << 16 | uint64_t{b[6]} << 8 | uint64_t{b[7]};
    return word << (position_ % 8);
  }

  // `count` is 1 to 32.
  uint32_t read(int count) {
    const auto value = static_cast<uint32_t>(peek() >> (64 - count));
    position_ += count;
    return value;
  }

  void skip(size_t count) { position_ += count; }
  void alignToByte() { position_ = (position_ + 7) / 8 * 8; }
  bool overrun() const { return position_ > 8 * bytes_.size; }

 private:
  ByteView bytes_;
  size_t position_ = 0;
};

}  // namespace ossicle::alac
