// Filters that move samples in time.
#include "dsp/filter.h"

namespace ossicle {
namespace {

// Gives back what was put in `length` samples earlier. It grows as it fills, so a long one opens at once.
template <typename T>
class DelayLine {
 public:
  explicit DelayLine(double length) {
    require(length >= 0 && length <= INT_MAX, "a delay is out of range");
    length_ = static_cast<size_t>(length);
    samples_.reserve(length_);
  }

  T exchange(T sample) {
    if (length_ == 0) return sample;
    if (samples_.size() < length_) {
      samples_.push_back(sample);
      return 0;
    }
    std::swap(sample, samples_[oldest_]);
    if (++oldest_ == length_) oldest_ = 0;
    return sample;
  }

 private:
  size_t length_ = 0;
  size_t oldest_ = 0;
  std::vector<T> samples_;
};

// `delays` has the frames for each channel.
template <typename T>
class ChannelDelay : public FilterOf<T> {
 public:
  explicit ChannelDelay(const Params& params) : FilterOf<T>(params) {
    for (const double frames : params.list("delays")) lines_.emplace_back(frames);
    require(lines_.size() == this->format_.channels, "each channel needs a delay");
  }

 private:
  void process(const T* in, size_t frames, PcmWriter& writer) override {
    T* out = writer.append<T>(frames, this->format_);
    for (size_t frame = 0; frame < frames; frame++) {
      for (auto& line : lines_) *out++ = line.exchange(*in++);
    }
  }

  std::vector<DelayLine<T>> lines_;
};

// Adds copies of the input, `delays` frames late and scaled by `decays`, and clips the sum.
class Echo : public Filter {
 public:
  explicit Echo(const Params& params)
      : Filter(params),
        inputGain_(static_cast<float>(params.number("inputGain"))),
        outputGain_(static_cast<float>(params.number("outputGain"))),
        decays_(params.list("decays").begin(), params.list("decays").end()) {
    for (const double frames : params.list("delays")) {
      require(frames >= 1 && frames <= INT_MAX, "a delay is out of range");
      delays_.push_back(static_cast<size_t>(frames) * format_.channels);
      length_ = std::max(length_, delays_.back());
    }
    require(!delays_.empty() && delays_.size() == decays_.size(), "each delay needs a decay");
    past_.reserve(length_);
  }

 private:
  void process(const float* in, size_t frames, PcmWriter& writer) override {
    const size_t count = frames * format_.channels;
    auto* out = writer.append<float>(frames, format_);
    for (size_t i = 0; i < count; i++) out[i] = in[i] * inputGain_;
    for (size_t tap = 0; tap < delays_.size(); tap++) addTap(in, count, delays_[tap], decays_[tap], out);
    for (size_t i = 0; i < count; i++) out[i] = std::clamp(out[i] * outputGain_, -1.0F, 1.0F);
    past_.resize(std::min<uint64_t>(length_, position_ + count));
    for (size_t i = 0, slot = position_ % length_; i < count; i++, slot = slot + 1 == length_ ? 0 : slot + 1) {
      past_[slot] = in[i];
    }
    position_ += count;
  }

  void addTap(const float* in, size_t count, size_t delay, float decay, float* out) const {
    const size_t fromPast = std::min(count, delay);
    for (size_t i = delay - std::min<uint64_t>(delay, position_); i < fromPast;) {
      const size_t slot = (position_ + i - delay) % length_;
      const size_t run = std::min(fromPast - i, length_ - slot);
      for (size_t k = 0; k < run; k++) out[i + k] += past_[slot + k] * decay;
      i += run;
    }
    for (size_t i = fromPast; i < count; i++) out[i] += in[i - delay] * decay;
  }

  const float inputGain_;
  const float outputGain_;
  const std::vector<float> decays_;
  // These count samples, not frames.
  std::vector<size_t> delays_;
  size_t length_ = 0;
  uint64_t position_ = 0;
  // A ring of the last `length_` samples.
  std::vector<float> past_;
};

// Reverses each block by itself.
template <typename T>
class BlockReverser : public FilterOf<T> {
 public:
  using FilterOf<T>::FilterOf;

 private:
  void process(const T* in, size_t frames, PcmWriter& writer) override {
    const size_t channels = this->format_.channels;
    T* out = writer.append<T>(frames, this->format_);
    for (size_t frame = frames; frame-- > 0;) {
      for (size_t channel = 0; channel < channels; channel++) *out++ = in[frame * channels + channel];
    }
  }
};

const bool kRegistered = registerExactStage<ChannelDelay>("delay") && registerStage<Echo>("echo") &&
                         registerExactStage<BlockReverser>("reverse");

}  // namespace
}  // namespace ossicle
