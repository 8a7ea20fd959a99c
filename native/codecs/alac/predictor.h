// ALAC's linear predictor, whose coefficients adapt after every sample. All sums wrap at 32 bits.
#pragma once

#include <array>

#include "codecs/alac/bits.h"

namespace ossicle::alac {

struct Predictor {
  // This order stands for the previous sample alone.
  static constexpr size_t kFirstDifference = 31;

  size_t order = 0;
  int fractionBits = 0;
  // The first weighs the latest sample.
  std::array<int16_t, kFirstDifference> coefficients{};
};

inline int32_t wrappingAdd(int32_t a, int32_t b) { return static_cast<int32_t>(static_cast<uint32_t>(a) + b); }
inline int32_t wrappingSubtract(int32_t a, int32_t b) { return static_cast<int32_t>(static_cast<uint32_t>(a) - b); }
inline int32_t wrappingMultiply(int32_t a, int32_t b) { return static_cast<int32_t>(static_cast<uint32_t>(a) * b); }

inline void integrate(View<int32_t> signal, int sampleBits) {
  for (size_t i = 1; i < signal.size; i++) signal[i] = signExtend(wrappingAdd(signal[i], signal[i - 1]), sampleBits);
}

// `kOrder` is the order where it is one of the usual ones, so that the loops unroll, and otherwise 0.
template <size_t kOrder>
void predictAdaptively(const Predictor& predictor, View<int32_t> signal, int sampleBits) {
  const size_t order = kOrder != 0 ? kOrder : predictor.order;
  const int shift = predictor.fractionBits;
  // From the oldest sample to the latest.
  std::array<int32_t, Predictor::kFirstDifference> weights{};
  for (size_t tap = 0; tap < order; tap++) weights[tap] = predictor.coefficients[order - 1 - tap];
  for (size_t i = order + 1; i < signal.size; i++) {
    // The samples count from the one just before them.
    const int32_t* past = &signal[i - order];
    const int32_t origin = past[-1];
    int32_t sum = (1 << shift) >> 1;
    for (size_t tap = 0; tap < order; tap++) {
      sum = wrappingAdd(sum, wrappingMultiply(weights[tap], wrappingSubtract(past[tap], origin)));
    }
    const int32_t residual = signal[i];
    signal[i] = signExtend(wrappingAdd(wrappingAdd(origin, sum >> shift), residual), sampleBits);

    // Each weight in turn steps by one towards a smaller error, until the steps account for the residual.
    const int32_t direction = residual < 0 ? -1 : 1;
    int32_t error = residual;
    for (size_t tap = 0; tap < order && wrappingMultiply(error, direction) > 0; tap++) {
      const int32_t distance = wrappingSubtract(past[tap], origin);
      const int32_t step = ((distance > 0 ? 1 : 0) - (distance < 0 ? 1 : 0)) * direction;
      weights[tap] = static_cast<int16_t>(weights[tap] + step);
      const int32_t gained = wrappingMultiply(distance, step) >> shift;
      error = wrappingSubtract(error, wrappingMultiply(gained, static_cast<int32_t>(tap + 1)));
    }
  }
}

// Turns residuals into samples, in place.
inline void predict(const Predictor& predictor, View<int32_t> signal, int sampleBits) {
  const size_t order = predictor.order;
  if (order == 0) return;
  // Until there are samples enough, each is coded against the one before.
  const size_t warmUp = order == Predictor::kFirstDifference ? signal.size : std::min(order + 1, signal.size);
  integrate(signal.slice(0, warmUp), sampleBits);
  if (warmUp == signal.size) return;
  constexpr std::array kByOrder = {predictAdaptively<0>, predictAdaptively<4>, predictAdaptively<5>,
                                   predictAdaptively<6>, predictAdaptively<0>, predictAdaptively<8>};
  kByOrder[order >= 4 && order <= 8 ? order - 3 : 0](predictor, signal, sampleBits);
}

}  // namespace ossicle::alac
