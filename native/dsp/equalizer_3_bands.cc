// Splits each channel at two fourth-order Linkwitz-Riley crossovers, whose bands add up to a flat response.
#include <array>
#include <cmath>

#include "dsp/filter.h"

namespace ossicle {
namespace {

// A Butterworth state-variable filter, with trapezoidal integrators.
class Section {
 public:
  struct Output {
    double lowPass;
    double allPass;
  };

  Section(double frequency, double sampleRate)
      : tangent_(std::tan(kPi * std::min(frequency / sampleRate, kHighestSplit))),
        scale_(1 / (1 + tangent_ * (tangent_ + kDamping))) {}

  Output tick(double input) {
    const double band = scale_ * (bandState_ + tangent_ * (input - lowState_));
    const double low = lowState_ + tangent_ * band;
    bandState_ = 2 * band - bandState_;
    lowState_ = 2 * low - lowState_;
    return {low, input - 2 * kDamping * band};
  }

 private:
  static constexpr double kPi = 3.141592653589793;
  static constexpr double kDamping = 1.4142135623730951;
  // As a part of the sample rate. A split that the audio does not reach moves down to here.
  static constexpr double kHighestSplit = 0.49;

  double tangent_;
  double scale_;
  double bandState_ = 0;
  double lowState_ = 0;
};

using Gains = std::array<double, 3>;

struct Channel {
  Channel(const Section& low, const Section& high) : lowSplit{low, low}, highSplit{high, high}, lowAlignment(high) {}

  // A crossover's two halves add up to one section's allpass, which gives the upper half by subtraction.
  double tick(double input) {
    const Section::Output first = lowSplit[0].tick(input);
    const double low = lowSplit[1].tick(first.lowPass).lowPass;
    const Section::Output second = highSplit[0].tick(first.allPass - low);
    const double mid = highSplit[1].tick(second.lowPass).lowPass;
    return gains[0] * lowAlignment.tick(low).allPass + gains[1] * mid + gains[2] * (second.allPass - mid);
  }

  Section lowSplit[2];
  Section highSplit[2];
  // Turns the low band's phase as the upper split turns the others'.
  Section lowAlignment;
  Gains gains{};
  Gains targets{};
};

// `gains` has the low, middle and high gain of each channel.
class Equalizer3Bands : public Filter {
 public:
  explicit Equalizer3Bands(const Params& params)
      : Filter(params),
        channels_(format_.channels, Channel(Section(params.number("lowFrequency"), format_.sampleRate),
                                            Section(params.number("highFrequency"), format_.sampleRate))) {
    setTargets(params);
    for (Channel& channel : channels_) channel.gains = channel.targets;
  }

  void configure(const Params& params) override {
    constexpr uint32_t kGlidesPerSecond = 50;
    setTargets(params);
    glideFrames_ = format_.sampleRate / kGlidesPerSecond + 1;
  }

 private:
  void setTargets(const Params& params) {
    const Params::List& gains = params.list("gains");
    require(gains.size() == 3 * channels_.size(), "each channel needs three gains");
    for (size_t i = 0; i < gains.size(); i++) channels_[i / 3].targets[i % 3] = gains[i];
  }

  void process(const float* samples, size_t frames, PcmWriter& writer) override {
    auto* out = writer.append<float>(frames, format_);
    for (size_t frame = 0; frame < frames; frame++) {
      if (glideFrames_ > 0) glide();
      for (Channel& channel : channels_) {
        // One sample that is not finite would stay in the filters for good.
        const float input = *samples++;
        *out++ = static_cast<float>(channel.tick(std::isfinite(input) ? input : 0));
      }
    }
  }

  void glide() {
    for (Channel& channel : channels_) {
      for (size_t band = 0; band < 3; band++) {
        channel.gains[band] += (channel.targets[band] - channel.gains[band]) / glideFrames_;
      }
    }
    glideFrames_--;
  }

  std::vector<Channel> channels_;
  uint32_t glideFrames_ = 0;
};

const bool kRegistered = registerStage<Equalizer3Bands>("equalizer-3-bands");

}  // namespace
}  // namespace ossicle
