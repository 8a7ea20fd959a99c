// liblc3 scales a sample by adding to its exponent. For the tiny values of a long concealment the exponent wraps,
// and silence comes out as noise at full scale. A multiplication gives the same result for every other value.
#pragma once

#include "common.h"

static inline float scaleByPowerOfTwo(float value, int exponent) {
  return value * (exponent < 0 ? 1.0F / (float)(1 << -exponent) : (float)(1 << exponent));
}

#define lc3_ldexpf scaleByPowerOfTwo
