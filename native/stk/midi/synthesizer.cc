// The stage that plays MIDI. Its input is rows of four integers: frames to play, then a message's three bytes.
#include <algorithm>

#include "core/simd.h"
#include "core/writers.h"
#include "stk/midi/part.h"
// After the session's own rand().
#include <Effect.h>

namespace ossicle::toolkit {
namespace {

constexpr size_t kSliceFrames = 256;
constexpr size_t kChannels = 2;

// Keeps peaks 1 dB below full scale. It holds one slice back, so that the gain is down before a peak arrives.
class Limiter {
 public:
  void push(const std::vector<double>& slice, PcmWriter& out, const AudioFormat& format) {
    constexpr double kCeiling = 0.89;
    // About 8 dB a second at 48 kHz.
    constexpr double kRecovery = 1.005;
    double peak = kCeiling;
    for (const double sample : slice) peak = std::max(peak, std::abs(sample));
    const double allowed = kCeiling / peak;
    const double target = std::min({allowed, heldAllowed_, gain_ * kRecovery});
    const size_t frames = held_.size() / kChannels;
    auto* pcm = out.append<float>(frames, format);
    for (size_t frame = 0; frame < frames; frame++) {
      const double gain = gain_ + (target - gain_) * static_cast<double>(frame + 1) / static_cast<double>(frames);
      for (size_t i = kChannels * frame; i < kChannels * (frame + 1); i++) pcm[i] = static_cast<float>(gain * held_[i]);
    }
    gain_ = target;
    held_ = slice;
    heldAllowed_ = allowed;
  }

 private:
  std::vector<double> held_;
  double heldAllowed_ = 1;
  double gain_ = 1;
};

class Synthesizer : public Stage {
 public:
  explicit Synthesizer(const Params& params) : format_(AudioFormat::from(params)), wetGain_(params.number("reverb")) {
    constexpr int kParts = 16;
    constexpr int kDrumPart = 9;
    require(format_.channels == kChannels, "the synthesizer plays in stereo");
    context_.sampleRate = params.integer("sampleRate", 32000, 96000);
    const Session session(context_, Needs::kLibrary);
    reverb_ = makeInSession(findClass("FreeVerb"), {});
    static_cast<stk::Effect&>(reverb_->object()).setEffectMix(1);
    for (int part = 0; part < kParts; part++) parts_.push_back(std::make_unique<Part>(part == kDrumPart));
  }

  void run(const StageInput& input, StageOutput& output) override {
    constexpr size_t kColumns = 4;
    const FlushDenormals fast;
    PcmWriter out(output);
    const View<const int32_t> rows = samplesAs(input.samples, scratch_);
    require(rows.size % kColumns == 0, "the events must be whole rows");
    for (const int32_t* row = rows.begin(); row != rows.end(); row += kColumns) {
      require(row[0] >= 0, "time cannot run backwards");
      play(row[0], out);
      if (row[1] < 0x80 || row[1] >= 0xF0) continue;
      const Session session(context_, Needs::kLibrary);
      parts_[row[1] & 0x0F]->handle(row[1], row[2] & 0x7F, row[3] & 0x7F);
    }
    if (!input.last) return;
    finishSlice(out);
    limiter_.push({}, out, format_);
  }

 private:
  void play(size_t frames, PcmWriter& out) {
    while (frames > 0) {
      const size_t filled = dry_.size() / kChannels;
      const size_t count = std::min(frames, kSliceFrames - filled);
      dry_.resize((filled + count) * kChannels);
      const Session session(context_, Needs::kRate);
      for (const auto& part : parts_) part->play(&dry_[filled * kChannels], count);
      if (filled + count == kSliceFrames) finishSlice(out);
      frames -= count;
    }
  }

  void finishSlice(PcmWriter& out) {
    // Puts one note of the piano, at full velocity and the default volume, near -15 dB.
    constexpr double kMasterGain = 1.6;
    wet_.resize(dry_.size());
    if (wetGain_ > 0) {
      reverb_->run(
          Block<double>{dry_.data(), kChannels, kChannels, wet_.data(), kChannels, kChannels, dry_.size() / kChannels});
    }
    for (size_t i = 0; i < dry_.size(); i++) dry_[i] = kMasterGain * (dry_[i] + wetGain_ * wet_[i]);
    limiter_.push(dry_, out, format_);
    dry_.clear();
  }

  const AudioFormat format_;
  const double wetGain_;
  Context context_;
  std::shared_ptr<Unit> reverb_;
  std::vector<std::unique_ptr<Part>> parts_;
  std::vector<int32_t> scratch_;
  std::vector<double> dry_;
  std::vector<double> wet_;
  Limiter limiter_;
};

const bool kRegistered = registerStage<Synthesizer>("midi-synthesizer");

}  // namespace
}  // namespace ossicle::toolkit
