// The 16-bit values of ADPCM blocks.
#pragma once

#include <algorithm>
#include <cstdint>

namespace ossicle {

inline int16_t saturate16(int64_t value) { return static_cast<int16_t>(std::clamp<int64_t>(value, -32768, 32767)); }

inline int16_t load16(const uint8_t* littleEndian) {
  return static_cast<int16_t>(littleEndian[0] | littleEndian[1] << 8);
}

inline void store16(uint8_t* littleEndian, int value) {
  littleEndian[0] = static_cast<uint8_t>(value);
  littleEndian[1] = static_cast<uint8_t>(value >> 8);
}

}  // namespace ossicle
