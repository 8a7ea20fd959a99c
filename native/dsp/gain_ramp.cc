// The player's volume and fades: a gain that moves in a straight line across each block.
#include "dsp/filter.h"

namespace ossicle {
namespace {

// `from` is the gain before the next block's first frame, and `to` the gain at its last.
class GainRamp : public Filter {
 public:
  using Filter::Filter;

  void configure(const Params& params) override {
    from_ = params.number("from");
    to_ = params.number("to");
  }

 private:
  void process(const float* samples, size_t frames, PcmWriter& writer) override {
    auto* out = writer.append<float>(frames, format_);
    const double step = (to_ - from_) / static_cast<double>(frames);
    for (size_t frame = 1; frame <= frames; frame++) {
      const auto gain = static_cast<float>(from_ + step * static_cast<double>(frame));
      for (uint32_t channel = 0; channel < format_.channels; channel++) *out++ = gain * *samples++;
    }
    from_ = to_;
  }

  double from_ = 1;
  double to_ = 1;
};

const bool kRegistered = registerStage<GainRamp>("gain-ramp");

}  // namespace
}  // namespace ossicle
