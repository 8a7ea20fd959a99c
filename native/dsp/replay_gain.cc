// ReplayGain 1.0, by the reference analysis that LAME carries.
#include <numeric>

#include "dsp/filter.h"
#include "dsp/peak.h"

// LAME's header leaves this type to its includer.
using sample_t = float;
#include <../libmp3lame/gain_analysis.h>

namespace ossicle {
namespace {

// Listens to stereo at up to 48 kHz, and reports `gain` in dB: NaN for less than 50 ms of audio.
class ReplayGainScanner : public Filter {
 public:
  explicit ReplayGainScanner(const Params& params) : Filter(params) {
    require(format_.channels == 2 && InitGainAnalysis(&analysis_, format_.sampleRate) == INIT_GAIN_ANALYSIS_OK,
            "ReplayGain is not defined for this format");
  }

  Params info() override { return Params().set("gain", gain_); }

 private:
  // The analysis rounds differently for each way of cutting its input, so it always gets pieces of this size.
  static constexpr size_t kPieceFrames = 4096;
  static constexpr float kFullScale = 32768;

  void process(const float* samples, size_t frames, PcmWriter& /*out*/) override {
    safe_.resize(2 * frames);
    convertToSafeFloats({samples, safe_.size(), SampleType::kFloat32}, safe_.data());
    for (size_t frame = 0; frame < frames; frame++) {
      left_[filled_] = safe_[2 * frame] * kFullScale;
      right_[filled_] = safe_[2 * frame + 1] * kFullScale;
      if (++filled_ == kPieceFrames) analyse();
    }
  }

  void analyse() { AnalyzeSamples(&analysis_, left_.data(), right_.data(), std::exchange(filled_, 0), 2); }

  void finish(PcmWriter& /*out*/) override {
    analyse();
    // The level that a twentieth of the windows reach. GetTitleGain rounds that count one too high when it is whole.
    const auto& windowsByLevel = analysis_.A;
    const uint64_t windows = std::accumulate(std::begin(windowsByLevel), std::end(windowsByLevel), uint64_t{0});
    size_t level = std::size(windowsByLevel);
    for (uint64_t louder = 0; 20 * louder < windows;) louder += windowsByLevel[--level];
    if (windows > 0) gain_ = PINK_REF - static_cast<double>(level) / STEPS_per_dB;
  }

  replaygain_t analysis_{};
  std::array<float, kPieceFrames> left_{};
  std::array<float, kPieceFrames> right_{};
  std::vector<float> safe_;
  size_t filled_ = 0;
  double gain_ = NAN;
};

// Reports the largest magnitude as `peak`.
class PeakMeter : public Filter {
 public:
  using Filter::Filter;

  Params info() override { return Params().set("peak", double{peak_}); }

 private:
  void process(const float* samples, size_t frames, PcmWriter& /*out*/) override {
    peak_ = std::max(peak_, peakOf(samples, frames * format_.channels));
  }

  float peak_ = 0;
};

const bool kRegistered = registerStage<ReplayGainScanner>("replay-gain") && registerStage<PeakMeter>("peak-meter");

}  // namespace
}  // namespace ossicle
