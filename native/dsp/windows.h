#pragma once

#include <cmath>
#include <vector>

namespace ossicle {

// Weights that sum to 1, centred in an odd `size`.
inline std::vector<double> gaussianWindow(size_t size, double sigma) {
  std::vector<double> weights(size);
  double total = 0;
  for (size_t i = 0; i < size; i++) {
    const double distance = (static_cast<double>(i) - static_cast<double>(size - 1) / 2) / sigma;
    weights[i] = std::exp(-distance * distance / 2);
    total += weights[i];
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace ossicle
