#pragma once

#include "core/simd.h"
#include "core/writers.h"

namespace ossicle {

// A stage from PCM to PCM. It gets floats, whatever the type of the block, and writes any number of frames.
class Filter : public Stage {
 public:
  explicit Filter(const Params& params) : format_(AudioFormat::from(params)) {}

  void run(const StageInput& input, StageOutput& output) final {
    require(input.samples.size % format_.channels == 0, "a block must hold whole frames");
    const FlushDenormals fast;
    PcmWriter out(output);
    const View<const float> samples = samplesAs(input.samples, scratch_);
    if (!samples.empty()) process(samples.data, samples.size / format_.channels, out);
    if (input.last) finish(out);
  }

 protected:
  virtual void process(const float* samples, size_t frames, PcmWriter& out) = 0;
  virtual void finish(PcmWriter& /*out*/) {}

  // Of the input.
  const AudioFormat format_;

 private:
  std::vector<float> scratch_;
};

}  // namespace ossicle
