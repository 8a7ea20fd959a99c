// Loudness normalisation, by one gain or by a gain that follows the audio.
#include <deque>
#include <numeric>

#include "dsp/frame_queue.h"
#include "dsp/loudness.h"
#include "dsp/peak.h"
#include "dsp/windows.h"

namespace ossicle {
namespace {

// The high-pass of K-weighting is not normalised, so what it passes depends a little on the rate.
double passGainAt(double sampleRate) {
  const double warped = std::tan(kPi * 38.135 / sampleRate);
  return 1 + warped / 0.5003 + warped * warped;
}

// What loudnorm reports of one side. It can listen to every `stride`th frame only, for audio that was upsampled.
class ProgramMeter {
 public:
  ProgramMeter(const AudioFormat& format, double weight, uint32_t stride)
      : channels_(format.channels),
        stride_(stride),
        meter_({format.sampleRate / stride, format.channels, format.layout},
               weight * std::pow(passGainAt(format.sampleRate) / passGainAt(1.0 * format.sampleRate / stride), 2)) {}

  const LoudnessMeter* operator->() const { return &meter_; }
  double peak() const { return peak_; }

  void add(const float* samples, size_t frames) {
    peak_ = std::max(peak_, peakOf(samples, frames * channels_));
    if (stride_ == 1) return measure(samples, frames);
    thinned_.resize((frames / stride_ + 1) * channels_);
    size_t count = 0;
    for (; skip_ < frames; skip_ += stride_) {
      for (size_t channel = 0; channel < channels_; channel++) thinned_[count++] = samples[skip_ * channels_ + channel];
    }
    skip_ -= frames;
    measure(thinned_.data(), count / channels_);
  }

  // As it would be after `gain`.
  Params::List levels(double gain = 1) const {
    const double shift = 20 * std::log10(std::abs(gain));
    const double integrated = meter_.integrated();
    const LoudnessRange::Span span = range_.span();
    return {integrated + shift, 20 * std::log10(peak_) + shift, span.high - span.low,
            meter_.relativeGate() + (std::isfinite(integrated) ? shift : 0)};
  }

 private:
  void measure(const float* samples, size_t frames) {
    meter_.add(samples, frames, [&] {
      if (meter_.steps() >= LoudnessMeter::kShortTermSteps && meter_.steps() % 10 == 0) range_.add(meter_.shortTerm());
    });
  }

  const size_t channels_;
  const size_t stride_;
  LoudnessMeter meter_;
  LoudnessRange range_{10};
  std::vector<float> thinned_;
  size_t skip_ = 0;
  float peak_ = 0;
};

// Writes `frames` with a gain that moves in a line from `from` towards `to`. `in` may be `out`.
OSSICLE_VECTORIZED void ramp(const float* in, size_t frames, size_t channels, float from, float to, float* out) {
  const float step = (to - from) / static_cast<float>(frames);
  const auto count = static_cast<int>(frames);
  if (from == to) {
    for (size_t i = 0; i < frames * channels; i++) out[i] = in[i] * from;
  } else if (channels == 2) {
    for (int frame = 0; frame < count; frame++, in += 2, out += 2) {
      const float gain = from + step * static_cast<float>(frame);
      const float left = in[0], right = in[1];
      out[0] = left * gain;
      out[1] = right * gain;
    }
  } else {
    for (int frame = 0; frame < count; frame++) {
      for (size_t channel = 0; channel < channels; channel++)
        *out++ = *in++ * (from + step * static_cast<float>(frame));
    }
  }
}

void writeScaled(const float* in, size_t frames, const AudioFormat& format, double gain, PcmWriter& out) {
  const auto factor = static_cast<float>(gain);
  if (frames > 0) ramp(in, frames, format.channels, factor, factor, out.append<float>(frames, format));
}

Params report(const Params::List& input, const Params::List& output, bool isDynamic) {
  return Params().set("input", input).set("output", output).set("dynamic", isDynamic ? 1.0 : 0.0);
}

class LinearNormalizer : public Filter {
 public:
  explicit LinearNormalizer(const Params& params)
      : Filter(params), gain_(decibelsToGain(params.number("offset"))), input_(format_, params.number("weight"), 1) {}

  Params info() override { return report(input_.levels(), input_.levels(gain_), false); }

 private:
  void process(const float* samples, size_t frames, PcmWriter& out) override {
    input_.add(samples, frames);
    writeScaled(samples, frames, format_, gain_, out);
  }

  const double gain_;
  ProgramMeter input_;
};

// Keeps peaks under a ceiling. The gain falls over 10 ms before a peak, holds while more follow within 100 ms,
// and then takes 100 ms to return. It is worked out for cells of a millisecond.
class PeakLimiter {
 public:
  PeakLimiter(const AudioFormat& format, double ceiling)
      : format_(format), cellFrames_(format.sampleRate / 1000), ceiling_(ceiling), held_(format.channels) {}

  FrameQueue& input() { return held_; }

  // Writes what it can of the input, or at the end all of it, and lets `meter` hear that.
  void write(bool isLast, PcmWriter& writer, ProgramMeter& meter) {
    const auto framesOfCell = [&](size_t cell) { return std::min(cellFrames_, held_.size() - cell * cellFrames_); };
    const size_t cells = (held_.size() + (isLast ? cellFrames_ - 1 : 0)) / cellFrames_;
    const float* in = held_.at(held_.start(), held_.size());
    const size_t cellSamples = cellFrames_ * format_.channels;
    for (size_t cell = allowed_.size(); cell < cells; cell++) {
      const float peak = peakOf(in + cell * cellSamples, framesOfCell(cell) * format_.channels);
      allowed_.push_back(peak > ceiling_ ? ceiling_ / peak : 1);
    }
    const size_t ready = isLast ? cells : cells - std::min(cells, kAttackCells + kHoldCells);
    const size_t frames = std::min(ready * cellFrames_, held_.size());
    auto* out = writer.append<float>(frames, format_);
    for (size_t cell = 0; cell < ready; cell++) {
      const auto from = static_cast<float>(std::min(gain_, allowed_[cell]));
      gain_ = gainAfter(cell);
      ramp(in + cell * cellSamples, framesOfCell(cell), format_.channels, from, static_cast<float>(gain_),
           out + cell * cellSamples);
    }
    meter.add(out, frames);
    allowed_.erase(allowed_.begin(), allowed_.begin() + static_cast<ptrdiff_t>(ready));
    held_.dropBefore(held_.start() + static_cast<int64_t>(frames));
  }

 private:
  static constexpr size_t kAttackCells = 10;
  static constexpr size_t kHoldCells = 100;

  double gainAfter(size_t cell) {
    const double* ahead = &allowed_[cell];
    const size_t count = std::min(allowed_.size() - cell, kAttackCells + kHoldCells);
    double next = gain_;
    if (gain_ < 1 && std::all_of(ahead, ahead + count, [](double allowed) { return allowed == 1; })) {
      next = std::min(1.0, gain_ + releaseStep_);
    }
    for (size_t distance = 0; distance < std::min(count, kAttackCells + 1); distance++) {
      if (ahead[distance] >= next) continue;
      next = std::min(next, gain_ + (ahead[distance] - gain_) / static_cast<double>(std::max<size_t>(1, distance)));
    }
    if (next < gain_) releaseStep_ = (1 - next) / kHoldCells;
    return next;
  }

  const AudioFormat format_;
  const size_t cellFrames_;
  const double ceiling_;
  FrameQueue held_;
  // The highest gain that each cell of `held_` can take.
  std::vector<double> allowed_;
  double gain_ = 1;
  double releaseStep_ = 0;
};

// Looks 3 s ahead. Every 100 ms it finds the gain that brings that stretch to the target, give or take half the
// allowed range, and the audio gets a Gaussian average of those gains. Quiet stretches keep the gain before them.
class FollowingNormalizer : public Filter {
 public:
  explicit FollowingNormalizer(const Params& params)
      : Filter(params),
        target_(params.number("target")),
        halfRange_(params.number("range") / 2),
        ceiling_(decibelsToGain(params.number("ceiling"))),
        offset_(decibelsToGain(params.number("offset"))),
        measuredLoudness_(params.number("measuredLoudness")),
        measuredGate_(params.number("measuredGate")),
        hasFaults_(params.flag("faults")),
        input_(format_, params.number("weight"), kMeterStride),
        output_(format_, params.number("weight"), kMeterStride),
        limiter_(format_, ceiling_),
        held_(format_.channels) {
    require(format_.sampleRate == kRate, "dynamic loudness normalisation runs at 192 kHz");
  }

  Params info() override {
    return gains_.empty() ? report(input_.levels(), input_.levels(clipGain()), false)
                          : report(input_.levels(), output_.levels(), true);
  }

 private:
  static constexpr uint32_t kRate = 192000;
  static constexpr uint32_t kMeterStride = 4;
  static constexpr size_t kStepFrames = kRate / 10;
  static constexpr size_t kSteps = LoudnessMeter::kShortTermSteps;
  // The first gain covers this much, which sets where the later ones meet the audio.
  static constexpr size_t kOpeningFrames = kRate * 21 / 100;

  void process(const float* samples, size_t frames, PcmWriter& out) override {
    while (frames > 0) {
      const size_t count = std::min<size_t>(frames, kStepFrames - held_.end() % kStepFrames);
      input_.add(samples, count);
      held_.push(samples, count);
      samples += count * format_.channels;
      frames -= count;
      if (held_.end() % kStepFrames != 0 || input_->steps() < kSteps) continue;
      gains_.empty() ? begin() : advance(out);
    }
  }

  void begin() {
    const double loudness = input_->shortTerm();
    hasRisen_ = loudness >= measuredGate_;
    const double change = loudness <= kAbsoluteGate ? 0 : target_ - (hasRisen_ ? loudness : measuredLoudness_);
    gains_.assign(kSteps, decibelsToGain(change));
    amplify(kOpeningFrames, gains_[0], gains_[0]);
  }

  void advance(PcmWriter& out) {
    amplify(kStepFrames, smoothedGain(0), smoothedGain(1));
    limiter_.write(false, out, output_);
    gains_.push_back(nextGain());
    gains_.pop_front();
  }

  double smoothedGain(ptrdiff_t from) const {
    return std::inner_product(weights_.begin(), weights_.end(), gains_.begin() + from, 0.0);
  }

  double nextGain() {
    // About half a dB each second.
    constexpr double kCreep = 1.0058;
    const double loudness = input_->shortTerm();
    double kept = gains_.back();
    if (!hasRisen_) {
      // After a quiet opening the gain creeps up, until the output has reached the target once.
      if (loudness > measuredGate_) kept *= kCreep;
      hasRisen_ = output_->shortTerm() >= target_;
    }
    if (!hasRisen_ || loudness <= kAbsoluteGate || loudness < input_->relativeGate()) return kept;
    return decibelsToGain(target_ - loudness + std::clamp(loudness - input_->integrated(), -halfRange_, halfRange_));
  }

  void amplify(size_t frames, double from, double to) {
    FrameQueue& next = limiter_.input();
    next.pushSilence(frames);
    ramp(held_.at(amplified_, frames), frames, format_.channels, static_cast<float>(from * offset_),
         static_cast<float>(to * offset_), next.at(amplified_, frames));
    amplified_ += static_cast<int64_t>(frames);
    held_.dropBefore(std::min(amplified_, held_.end() - kRepeatedFrames));
  }

  // A clip that is shorter than the look-ahead gets one gain. Where the peak stands in the way, ffmpeg 5.1 takes
  // its difference from the ceiling instead of their ratio.
  double clipGain() const {
    const double wanted = decibelsToGain(target_ - input_->integrated());
    if (wanted * input_.peak() < ceiling_) return wanted;
    if (hasFaults_) return ceiling_ - input_.peak();
    return std::isfinite(wanted) ? ceiling_ / input_.peak() : std::min(1.0, ceiling_ / input_.peak());
  }

  bool drain(PcmWriter& out) override {
    const size_t frames = std::min<size_t>(kStepFrames, held_.end() - amplified_);
    if (gains_.empty()) {
      writeScaled(held_.at(amplified_, frames), frames, format_, clipGain(), out);
      amplified_ += static_cast<int64_t>(frames);
      return frames > 0;
    }
    // ffmpeg measures its last 2.9 s twice. Callers compare these figures with its own, and feed them back in.
    const size_t repeated = std::min<size_t>(kStepFrames, kRepeatedFrames - repeatedFrames_);
    input_.add(held_.at(held_.end() - kRepeatedFrames + repeatedFrames_, repeated), repeated);
    repeatedFrames_ += static_cast<int64_t>(repeated);
    if (frames > 0) amplify(frames, smoothedGain(0), smoothedGain(0));
    const bool isLast = frames == 0 && repeated == 0;
    limiter_.write(isLast, out, output_);
    return !isLast;
  }

  static constexpr int64_t kRepeatedFrames = (kSteps - 1) * kStepFrames;

  const double target_;
  const double halfRange_;
  const double ceiling_;
  const double offset_;
  const double measuredLoudness_;
  const double measuredGate_;
  const bool hasFaults_;
  const std::vector<double> weights_ = gaussianWindow(21, 3.5);
  ProgramMeter input_;
  ProgramMeter output_;
  PeakLimiter limiter_;
  FrameQueue held_;
  int64_t amplified_ = 0;
  int64_t repeatedFrames_ = 0;
  // One for each of the last steps, oldest first. Empty until the look-ahead is full.
  std::deque<double> gains_;
  bool hasRisen_ = false;
};

const bool kRegistered =
    registerStage<LinearNormalizer>("linear-normalizer") && registerStage<FollowingNormalizer>("following-normalizer");

}  // namespace
}  // namespace ossicle
