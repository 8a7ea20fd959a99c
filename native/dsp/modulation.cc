// Filters that an oscillator drives, and the oscillator as a source.
#include <array>

#include "dsp/filter.h"
#include "dsp/frame_queue.h"

namespace ossicle {
namespace {

// A cosine that starts again every `periodFrames`. It turns a vector, which is cheaper than calling cos().
class Cosine {
 public:
  explicit Cosine(const Params& params)
      : period_(frameCount(params, "periodFrames", 1)),
        start_(unit(params.number("startTurns"))),
        step_(unit(params.number("stepTurns"))) {}

  double next() {
    if (frame_ == 0) now_ = start_;
    if (++frame_ == period_) frame_ = 0;
    const double value = now_.x;
    now_ = {now_.x * step_.x - now_.y * step_.y, now_.x * step_.y + now_.y * step_.x};
    return value;
  }

 private:
  struct Vector {
    double x = 0;
    double y = 0;
  };

  static Vector unit(double turns) { return {std::cos(2 * kPi * turns), std::sin(2 * kPi * turns)}; }

  const size_t period_;
  const Vector start_;
  const Vector step_;
  Vector now_;
  size_t frame_ = 0;
};

// The gain swings between 1 and 1 - `depth`.
class Tremolo : public Filter {
 public:
  explicit Tremolo(const Params& params) : Filter(params), wave_(params), depth_(params.number("depth")) {}

 private:
  void process(const float* in, size_t frames, PcmWriter& writer) override {
    auto* out = writer.append<float>(frames, format_);
    for (size_t frame = 0; frame < frames; frame++) {
      const auto gain = static_cast<float>(1 - depth_ * (1 - wave_.next()) / 2);
      for (size_t channel = 0; channel < format_.channels; channel++) *out++ = *in++ * gain;
    }
  }

  Cosine wave_;
  const double depth_;
};

// The delay swings between `delayFrames` and, at full `depth`, one frame.
class Vibrato : public Filter {
 public:
  explicit Vibrato(const Params& params)
      : Filter(params),
        wave_(params),
        delay_(frameCount(params, "delayFrames", 1)),
        swing_(std::clamp(params.number("depth"), 0.0, 1.0) * static_cast<double>(delay_ - 1)),
        past_(format_.channels) {
    past_.pushSilence(delay_);
  }

 private:
  void process(const float* in, size_t frames, PcmWriter& writer) override {
    const size_t channels = format_.channels;
    auto* out = writer.append<float>(frames, format_);
    past_.push(in, frames);
    const float* oldest = past_.at(past_.start(), delay_ + frames);
    for (size_t frame = 0; frame < frames; frame++) {
      const double lead = swing_ * std::clamp((1 + wave_.next()) / 2, 0.0, 1.0);
      const auto whole = static_cast<size_t>(lead);
      const auto part = static_cast<float>(lead - static_cast<double>(whole));
      const float* from = oldest + (frame + whole) * channels;
      for (size_t i = 0; i < channels; i++) *out++ = from[i] + part * (from[i + channels] - from[i]);
    }
    past_.dropBefore(past_.start() + static_cast<int64_t>(frames));
  }

  Cosine wave_;
  const size_t delay_;
  const double swing_;
  FrameQueue past_;
};

// Swings the gain of each of two channels along one shape, each at its own offset.
class Pulsator : public Filter {
 public:
  explicit Pulsator(const Params& params)
      : Filter(params),
        shape_(kShapes.at(params.integer("shape", 0, kShapes.size() - 1))),
        gain_(params.number("gain")),
        amount_(params.number("amount")),
        width_(params.number("width")),
        step_(params.number("frequency") / format_.sampleRate),
        offsets_(params.list("offsets")) {
    require(offsets_.size() == format_.channels, "each channel needs an offset");
  }

 private:
  // From a phase of 0 to 1, to a level of 0 to 1: sine, triangle, square, rising and falling saw.
  using Shape = double (*)(double);
  static constexpr std::array<Shape, 5> kShapes = {
      [](double x) { return (1 + std::sin(2 * kPi * x)) / 2; },
      [](double x) { return x < 0.75 ? 1 - 2 * std::abs(x - 0.25) : 2 * x - 1.5; },
      [](double x) { return x < 0.5 ? 0.0 : 1.0; },
      [](double x) { return x; },
      [](double x) { return 1 - x; },
  };

  void process(const float* in, size_t frames, PcmWriter& writer) override {
    auto* out = writer.append<float>(frames, format_);
    for (size_t frame = 0; frame < frames; frame++) {
      for (const double offset : offsets_) {
        const double turns = phase_ / width_ + offset;
        const double level = shape_(turns > 1 ? turns - std::floor(turns) : turns);
        *out++ = static_cast<float>(*in++ * gain_ * (1 - amount_ + amount_ * level));
      }
      phase_ += step_;
      if (phase_ >= 1) phase_ -= std::floor(phase_);
    }
  }

  const Shape shape_;
  const double gain_;
  const double amount_;
  const double width_;
  const double step_;
  const std::vector<double> offsets_;
  double phase_ = 0;
};

// Writes a frame of mono tone for each frame that it is sent. With a `beepFactor`, a tone of that many times the
// frequency and twice the level joins it for the first 40 ms of each second.
class Sine : public FilterOf<int16_t> {
 public:
  explicit Sine(const Params& params)
      : FilterOf(params),
        toneStep_(stepOf(params.number("frequency"))),
        beepStep_(stepOf(params.number("frequency") * params.number("beepFactor"))),
        beepFrames_(params.flag("beepFactor") ? format_.sampleRate / 25 : 0) {
    require(format_.channels == 1, "a sine is mono");
    for (size_t i = 0; i < table_.size(); i++) {
      const double turns = static_cast<double>(i) / static_cast<double>(table_.size());
      table_[i] = static_cast<int16_t>(std::lround(kAmplitude * std::sin(2 * kPi * turns)));
    }
  }

 private:
  static constexpr int kAmplitude = 4095;
  static constexpr int kTableBits = 15;

  // A phase is a fraction of 32 bits.
  uint32_t stepOf(double frequency) const {
    const double turns = std::fmod(frequency / format_.sampleRate, 1);
    return std::isfinite(turns) ? static_cast<uint32_t>(std::llround(std::ldexp(turns, 32))) : 0;
  }

  int advance(uint32_t& phase, uint32_t step) const {
    return table_[std::exchange(phase, phase + step) >> (32 - kTableBits)];
  }

  void process(const int16_t* /*samples*/, size_t frames, PcmWriter& writer) override {
    auto* out = writer.append<int16_t>(frames, format_);
    for (size_t frame = 0; frame < frames; frame++) {
      const int beep = frameInSecond_ < beepFrames_ ? 2 * advance(beepPhase_, beepStep_) : 0;
      out[frame] = static_cast<int16_t>(advance(tonePhase_, toneStep_) + beep);
      if (++frameInSecond_ == format_.sampleRate) frameInSecond_ = 0;
    }
  }

  const uint32_t toneStep_;
  const uint32_t beepStep_;
  const uint32_t beepFrames_;
  uint32_t tonePhase_ = 0;
  uint32_t beepPhase_ = 0;
  uint32_t frameInSecond_ = 0;
  std::array<int16_t, size_t{1} << kTableBits> table_{};
};

const bool kRegistered = registerStage<Tremolo>("tremolo") && registerStage<Vibrato>("vibrato") &&
                         registerStage<Pulsator>("pulsator") && registerStage<Sine>("sine");

}  // namespace
}  // namespace ossicle
