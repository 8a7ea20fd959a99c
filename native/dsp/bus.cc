// Sums blocks into one, each with its own routing and gain. It serves volume, mixing, merging and splitting.
#include "dsp/filter.h"

namespace ossicle {
namespace {

template <typename T>
inline void scaleAll(const T* __restrict in, size_t count, T gain, bool adds, T* __restrict out) {
  if (adds) {
    for (size_t i = 0; i < count; i++) out[i] += in[i] * gain;
  } else {
    for (size_t i = 0; i < count; i++) out[i] = in[i] * gain;
  }
}

OSSICLE_VECTORIZED void scale(const float* in, size_t count, float gain, bool adds, float* out) {
  scaleAll(in, count, gain, adds, out);
}

OSSICLE_VECTORIZED void scale(const double* in, size_t count, double gain, bool adds, double* out) {
  scaleAll(in, count, gain, adds, out);
}

// The settings describe the next blocks, and can all change but `outputChannels`:
//   channels   of the block
//   sources    for each output channel, the channel of the block that feeds it, or -1
//   gains      one for the first `firstFrames`, then one for each `stepFrames`; the last holds to the end
//   holds      the sum is kept for another block of the same length, instead of being written
template <typename T>
class Bus : public Stage {
 public:
  explicit Bus(const Params& params) : target_(AudioFormat::from(params)) {
    target_.channels = params.integer("outputChannels", 1, kMaxChannels);
    Bus::configure(params);
  }

  void configure(const Params& params) override {
    channels_ = params.integer("channels", 1, kMaxChannels);
    sources_.clear();
    isStraight_ = channels_ == target_.channels;
    for (const double source : params.list("sources")) {
      require(source >= -1 && source < static_cast<double>(channels_), "a source channel does not exist");
      isStraight_ = isStraight_ && source == static_cast<double>(sources_.size());
      sources_.push_back(static_cast<int>(source));
    }
    gains_ = params.list("gains");
    require(sources_.size() == target_.channels && !gains_.empty(), "each channel needs a source and a gain");
    firstFrames_ = gains_.size() > 1 ? frameCount(params, "firstFrames", 1) : 0;
    stepFrames_ = gains_.size() > 1 ? frameCount(params, "stepFrames", 1) : 0;
    holds_ = params.flag("holds");
  }

  void run(const StageInput& input, StageOutput& output) override {
    if (input.samples.size == 0) return;
    require(input.samples.size % channels_ == 0, "a block must hold whole frames");
    const FlushDenormals fast;
    const T* in = samplesAs(input.samples, scratch_).data;
    const size_t frames = input.samples.size / channels_;
    const size_t length = frames * target_.channels;
    const bool adds = !sum_.empty();
    require(!adds || sum_.size() == length, "the blocks of one sum differ in length");
    if (holds_) {
      sum_.resize(length);
      return add(in, frames, adds, sum_.data());
    }
    T* out = PcmWriter(output).append<T>(frames, target_);
    std::copy(sum_.begin(), sum_.end(), out);
    sum_.clear();
    add(in, frames, adds, out);
  }

 private:
  void add(const T* in, size_t frames, bool adds, T* out) const {
    for (size_t step = 0, from = 0; from < frames; step++) {
      const size_t to = step + 1 < gains_.size() ? std::min(frames, firstFrames_ + step * stepFrames_) : frames;
      route(in + from * channels_, to - from, static_cast<T>(gains_[step]), adds, out + from * target_.channels);
      from = to;
    }
  }

  void route(const T* in, size_t frames, T gain, bool adds, T* out) const {
    const size_t outputs = target_.channels;
    if (isStraight_) return scale(in, frames * outputs, gain, adds, out);
    if (!adds) std::fill_n(out, frames * outputs, T{0});
    for (size_t channel = 0; channel < outputs; channel++) {
      if (sources_[channel] < 0) continue;
      const T* source = in + sources_[channel];
      for (size_t frame = 0; frame < frames; frame++)
        out[frame * outputs + channel] += source[frame * channels_] * gain;
    }
  }

  AudioFormat target_;
  size_t channels_ = 0;
  std::vector<int> sources_;
  bool isStraight_ = false;
  std::vector<double> gains_;
  size_t firstFrames_ = 0;
  size_t stepFrames_ = 0;
  bool holds_ = false;
  std::vector<T> sum_;
  std::vector<T> scratch_;
};

// Rounds and clips to integers of `bits`.
class Quantizer : public Stage {
 public:
  explicit Quantizer(const Params& params) : format_(AudioFormat::from(params)), bits_(params.integer("bits", 2, 32)) {}

  void run(const StageInput& input, StageOutput& output) override {
    const Samples& in = input.samples;
    require(in.size % format_.channels == 0, "a block must hold whole frames");
    if (in.size == 0) return;
    PcmWriter writer(output);
    if (bits_ == 16) return convertSamples(in, writer.append<int16_t>(in.size / format_.channels, format_));
    auto* out = writer.append<int32_t>(in.size / format_.channels, format_);
    quantizeSamples(in, bits_, out);
    for (size_t i = 0; i < in.size; i++) out[i] = static_cast<int32_t>(static_cast<uint32_t>(out[i]) << (32 - bits_));
  }

 private:
  const AudioFormat format_;
  const int bits_;
};

const bool kRegistered = registerExactStage<Bus>("bus") && registerStage<Quantizer>("quantize");

}  // namespace
}  // namespace ossicle
