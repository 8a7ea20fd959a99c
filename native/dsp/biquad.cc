#include <array>

#include "dsp/filter.h"

namespace ossicle {
namespace {

// One second-order section in transposed direct form II, with `coefficients` b0, b1, b2, a1 and a2.
// `wet` has the share of the filtered signal for each channel, and `clips` holds the output to full scale.
class Biquad : public Filter {
 public:
  explicit Biquad(const Params& params)
      : Filter(params),
        coefficients_(params.list("coefficients")),
        wet_(params.list("wet")),
        ceiling_(params.flag("clips") ? 1 : HUGE_VALF),
        states_(format_.channels) {
    require(coefficients_.size() == 5 && wet_.size() == format_.channels, "a biquad's settings have the wrong size");
  }

 private:
  struct State {
    double first = 0;
    double second = 0;
  };

  void process(const float* in, size_t frames, PcmWriter& writer) override {
    auto* out = writer.append<float>(frames, format_);
    size_t channel = 0;
    for (; channel + 2 <= format_.channels; channel += 2) filter<2>(in, frames, channel, out);
    if (channel < format_.channels) filter<1>(in, frames, channel, out);
  }

  // Each sample waits for the one before it, so two channels together take no longer than one.
  template <size_t kLanes>
  void filter(const float* in, size_t frames, size_t firstChannel, float* out) {
    const double b0 = coefficients_[0], b1 = coefficients_[1], b2 = coefficients_[2];
    const double a1 = coefficients_[3], a2 = coefficients_[4];
    const float ceiling = ceiling_;
    std::array<State, kLanes> states;
    std::array<double, kLanes> wet;
    std::copy_n(&states_[firstChannel], kLanes, states.begin());
    std::copy_n(&wet_[firstChannel], kLanes, wet.begin());
    for (size_t i = firstChannel; i < frames * format_.channels; i += format_.channels) {
      for (size_t lane = 0; lane < kLanes; lane++) {
        State& state = states[lane];
        const double x = in[i + lane];
        const double y = b0 * x + state.first;
        state = {b1 * x + state.second - a1 * y, b2 * x - a2 * y};
        out[i + lane] = std::clamp(static_cast<float>(x + wet[lane] * (y - x)), -ceiling, ceiling);
      }
    }
    std::copy_n(states.begin(), kLanes, &states_[firstChannel]);
  }

  const std::vector<double> coefficients_;
  const std::vector<double> wet_;
  const float ceiling_;
  std::vector<State> states_;
};

const bool kRegistered = registerStage<Biquad>("biquad");

}  // namespace
}  // namespace ossicle
