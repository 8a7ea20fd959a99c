#pragma once

#include <cmath>

#include "core/simd.h"
#include "core/writers.h"

namespace ossicle {

constexpr double kPi = 3.14159265358979323846;

// About how many samples a filter gives in one call while it drains.
constexpr size_t kDrainSamples = size_t{1} << 18;

inline double decibelsToGain(double decibels) { return std::pow(10.0, decibels / 20); }

// A count of frames that sizes memory. TypeScript has already held it against the job's limit.
inline size_t frameCount(const Params& params, const char* name, int lowest = 0) {
  return static_cast<size_t>(params.integer(name, lowest));
}

// A stage from PCM to PCM. It gets samples of type T, whatever the type of the block, and writes any number of frames.
template <typename T>
class FilterOf : public Stage {
 public:
  explicit FilterOf(const Params& params) : format_(AudioFormat::from(params)) {}

  void run(const StageInput& input, StageOutput& output) final {
    require(input.samples.size % format_.channels == 0, "a block must hold whole frames");
    const FlushDenormals fast;
    PcmWriter out(output);
    const View<const T> samples = samplesAs(input.samples, scratch_);
    if (!samples.empty()) process(samples.data, samples.size / format_.channels, out);
    if (input.last) {
      finish(out);
    } else if (samples.empty() && drain(out)) {
      output.readings.set("more", 1.0);
    }
  }

 protected:
  virtual void process(const T* samples, size_t frames, PcmWriter& out) = 0;
  virtual void finish(PcmWriter& /*out*/) {}
  // For a filter that holds more than one call may give. An empty block tells it that the input has ended, and
  // is sent again for as long as it returns true.
  virtual bool drain(PcmWriter& /*out*/) { return false; }

  // Of the input.
  const AudioFormat format_;

 private:
  std::vector<T> scratch_;
};

using Filter = FilterOf<float>;

// Registers `name` for floats, and `name`-double for audio with more bits than they hold.
template <template <typename> class T>
bool registerExactStage(const std::string& name) {
  return registerStage<T<float>>(name.c_str()) && registerStage<T<double>>((name + "-double").c_str());
}

}  // namespace ossicle
