#include "dsp/filter.h"
#include "dsp/frame_queue.h"

namespace ossicle {
namespace {

// The mean magnitude, or mean square, over the last `windowFrames`. As in ffmpeg the channels add up, and a channel
// is judged by the level that the window would have if only its own sample moved on.
class LevelWindow {
 public:
  LevelWindow(const Params& params, size_t channels)
      : squares_(params.flag("rms")), frames_(frameCount(params, "windowFrames", 1)), channels_(channels) {
    values_.reserve(frames_ * channels);
  }

  void add(const float* frame) {
    if (next_ == values_.size()) values_.resize(next_ + channels_);
    const double before = sum_;
    lowest_ = HUGE_VAL;
    highest_ = 0;
    for (size_t channel = 0; channel < channels_; channel++) {
      const float magnitude = std::min(kLoudest, std::abs(frame[channel]));
      const float value = squares_ ? magnitude * magnitude : magnitude;
      const double leaving = std::exchange(values_[next_++], value);
      const double level = std::max(0.0, before - leaving) + value;
      lowest_ = std::min(lowest_, level);
      highest_ = std::max(highest_, level);
      sum_ = std::max(0.0, sum_ - leaving) + value;
    }
    if (next_ == frames_ * channels_) next_ = 0;
  }

  bool exceeds(double level, bool inAllChannels) const {
    return (inAllChannels ? lowest_ : highest_) > (squares_ ? level * level : level) * static_cast<double>(frames_);
  }

  void clear() {
    values_.clear();
    next_ = 0;
    sum_ = 0;
  }

 private:
  // An infinity or a NaN would never leave the sum.
  static constexpr float kLoudest = 1000;

  const bool squares_;
  const size_t frames_;
  const size_t channels_;
  std::vector<float> values_;
  size_t next_ = 0;
  double sum_ = 0;
  double lowest_ = 0;
  double highest_ = 0;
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
// With `faults` it goes wrong where ffmpeg 5.1 does.
class SilenceRemover : public Filter {
 public:
  explicit SilenceRemover(const Params& params)
      : Filter(params),
        start_(params, "start"),
        stop_(params, "stop"),
        restarts_(params.flag("restarts")),
        hasFaults_(params.flag("faults")),
        packetFrames_(params.integer("packetFrames", 1)),
        window_(params, format_.channels),
        held_(format_.channels),
        pauses_(format_.channels),
        state_(start_.periods > 0 ? State::kWaiting : State::kSounding),
        // With faults, a sound that is there from the first frame is no start.
        isArmed_(!hasFaults_) {}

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
    if (state_ == State::kSounding) moveOut(held_, position_ - (poolsPauses() ? 0 : run_), out);
    if (state_ == State::kWaiting) held_.dropBefore(position_ - run_ - start_.keptFrames);
    if (state_ == State::kStopped) out.readings().set("ended", 1.0);
  }

  void finish(PcmWriter& out) override {
    if (state_ != State::kSounding) return;
    moveOut(held_, position_, out);
    moveOut(pauses_, pauses_.end(), out);
  }

  // Called at the end of a run. It counts as a period if something has come between it and the last.
  bool completes(const Edge& edge) {
    periods_ += std::exchange(isArmed_, false) ? 1 : 0;
    if (periods_ < edge.periods) run_ = 0;
    return periods_ >= edge.periods;
  }

  void enter(State state) {
    state_ = state;
    run_ = 0;
    periods_ = 0;
    isArmed_ = state == State::kWaiting;
  }

  void awaitStart() {
    run_ = window_.exceeds(start_.threshold, start_.needsAllChannels) ? run_ + 1 : 0;
    isArmed_ = isArmed_ || run_ == 0;
    if (run_ == 0 || run_ < start_.frames || !completes(start_)) return;
    held_.dropBefore(position_ - run_ - start_.keptFrames);
    enter(State::kSounding);
  }

  // With faults, keeping some silence takes every quiet frame out, and short pauses add up to a stop.
  bool poolsPauses() const { return hasFaults_ && stop_.keptFrames > 0; }

  void awaitStop(PcmWriter& out) {
    const bool isQuiet = !window_.exceeds(stop_.threshold, stop_.needsAllChannels);
    run_ = isQuiet ? run_ + 1 : poolsPauses() ? run_ : 0;
    if (isQuiet && poolsPauses()) poolFrame(out);
    const bool endsRun = isQuiet && run_ >= stop_.frames;
    // With faults, only the end of a packet lets the next run count.
    isArmed_ = isArmed_ || !hasFaults_ || (!endsRun && position_ % packetFrames_ == 0);
    if (!endsRun) return;
    moveOut(pauses_, pauses_.end(), out);
    if (!completes(stop_)) return;
    moveOut(held_, position_ - run_ + std::min(run_, stop_.keptFrames), out);
    held_.dropBefore(position_);
    window_.clear();
    enter(restarts_ ? State::kWaiting : State::kStopped);
  }

  void poolFrame(PcmWriter& out) {
    moveOut(held_, position_ - 1, out);
    pauses_.push(held_.at(position_ - 1, 1), 1);
    pauses_.dropBefore(pauses_.end() - stop_.keptFrames);
    held_.dropBefore(position_);
  }

  void moveOut(FrameQueue& queue, int64_t end, PcmWriter& out) const {
    if (end <= queue.start()) return;
    const auto frames = static_cast<size_t>(end - queue.start());
    std::copy_n(queue.at(queue.start(), frames), frames * format_.channels, out.append<float>(frames, format_));
    queue.dropBefore(end);
  }

  const Edge start_;
  const Edge stop_;
  const bool restarts_;
  const bool hasFaults_;
  const int64_t packetFrames_;
  LevelWindow window_;
  // What has been neither written nor dropped.
  FrameQueue held_;
  FrameQueue pauses_;
  State state_;
  bool isArmed_;
  int64_t position_ = 0;
  int64_t run_ = 0;
  int periods_ = 0;
};

const bool kRegistered = registerStage<SilenceRemover>("silence-remover");

}  // namespace
}  // namespace ossicle
