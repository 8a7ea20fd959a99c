#include "dsp/filter.h"
#include "dsp/frame_queue.h"

namespace ossicle {
namespace {

// The mean magnitude, or mean square, of each channel over the last `windowFrames`.
class LevelWindow {
 public:
  LevelWindow(const Params& params, size_t channels)
      : squares_(params.flag("rms")), frames_(frameCount(params, "windowFrames", 1)), sums_(channels) {
    values_.reserve(frames_ * channels);
  }

  void add(const float* frame) {
    if (next_ == values_.size()) values_.resize(next_ + sums_.size());
    for (double& sum : sums_) {
      const float value = squares_ ? *frame * *frame : std::abs(*frame);
      sum = std::max(0.0, sum - std::exchange(values_[next_++], value)) + value;
      frame++;
    }
    if (next_ == frames_ * sums_.size()) next_ = 0;
  }

  bool exceeds(double level, bool inAllChannels) const {
    const double bound = (squares_ ? level * level : level) * static_cast<double>(frames_);
    const auto isLoud = [&](double sum) { return sum > bound; };
    return inAllChannels ? std::all_of(sums_.begin(), sums_.end(), isLoud)
                         : std::any_of(sums_.begin(), sums_.end(), isLoud);
  }

  void clear() {
    values_.clear();
    next_ = 0;
    std::fill(sums_.begin(), sums_.end(), 0);
  }

 private:
  const bool squares_;
  const size_t frames_;
  std::vector<double> sums_;
  std::vector<float> values_;
  size_t next_ = 0;
};

// When sound starts, or stops: after `periods` runs of `frames` on the other side of `threshold`.
struct Edge {
  Edge(const Params& params, const std::string& side)
      : periods(params.integer(side + "Periods", 0)),
        frames(params.integer(side + "Frames", 0)),
        keptFrames(params.integer(side + "KeptFrames", 0)),
        threshold(params.number(side + "Threshold")),
        needsAllChannels(params.flag(side + "All")) {}

  int periods;
  int64_t frames;
  // Of the silence beside the sound.
  int64_t keptFrames;
  double threshold;
  bool needsAllChannels;
};

// Drops the audio before the start, and from the stop on. If it `restarts`, each stop is followed by another start.
class SilenceRemover : public Filter {
 public:
  explicit SilenceRemover(const Params& params)
      : Filter(params),
        start_(params, "start"),
        stop_(params, "stop"),
        restarts_(params.flag("restarts")),
        window_(params, format_.channels),
        held_(format_.channels),
        state_(start_.periods > 0 ? State::kWaiting : State::kSounding) {}

 private:
  enum class State { kWaiting, kSounding, kStopped };

  void process(const float* samples, size_t frames, PcmWriter& out) override {
    if (state_ == State::kStopped) return;
    held_.push(samples, frames);
    for (size_t frame = 0; frame < frames && state_ != State::kStopped; frame++) {
      position_++;
      if (state_ == State::kSounding && stop_.periods == 0) continue;
      window_.add(samples + frame * format_.channels);
      state_ == State::kWaiting ? awaitStart() : awaitStop(out);
    }
    if (state_ == State::kSounding) writeUpTo(position_ - run_, out);
    if (state_ == State::kWaiting) held_.dropBefore(position_ - run_ - start_.keptFrames);
    if (state_ == State::kStopped) out.readings().set("ended", 1.0);
  }

  void finish(PcmWriter& out) override {
    if (state_ == State::kSounding) writeUpTo(position_, out);
  }

  // Counts a frame towards `edge`, and tells whether it completes the last period.
  bool reaches(const Edge& edge, bool wantsSound) {
    run_ = window_.exceeds(edge.threshold, edge.needsAllChannels) == wantsSound ? run_ + 1 : 0;
    if (run_ == 0 || run_ < edge.frames) return false;
    if (++periods_ >= edge.periods) return true;
    run_ = 0;
    return false;
  }

  void enter(State state) {
    state_ = state;
    run_ = 0;
    periods_ = 0;
  }

  void awaitStart() {
    if (!reaches(start_, true)) return;
    held_.dropBefore(position_ - run_ - start_.keptFrames);
    enter(State::kSounding);
  }

  void awaitStop(PcmWriter& out) {
    if (!reaches(stop_, false)) return;
    writeUpTo(position_ - run_ + std::min(run_, stop_.keptFrames), out);
    held_.dropBefore(position_);
    window_.clear();
    enter(restarts_ ? State::kWaiting : State::kStopped);
  }

  void writeUpTo(int64_t end, PcmWriter& out) {
    const auto frames = static_cast<size_t>(std::max<int64_t>(0, end - held_.start()));
    std::copy_n(held_.at(held_.start(), frames), frames * format_.channels, out.append<float>(frames, format_));
    held_.dropBefore(end);
  }

  const Edge start_;
  const Edge stop_;
  const bool restarts_;
  LevelWindow window_;
  // What has been neither written nor dropped.
  FrameQueue held_;
  State state_;
  int64_t position_ = 0;
  int64_t run_ = 0;
  int periods_ = 0;
};

const bool kRegistered = registerStage<SilenceRemover>("silence-remover");

}  // namespace
}  // namespace ossicle
