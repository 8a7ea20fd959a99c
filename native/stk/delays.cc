#include "stk/table.h"
// After the session's own rand().
#include <Delay.h>
#include <DelayA.h>
#include <DelayL.h>
#include <TapDelay.h>

#include <algorithm>

namespace ossicle::toolkit {
namespace {

using namespace stk;
using Frames = unsigned long;

template <typename T>
Frames checkedTap(T& line, Frames tap) {
  checkRange("tapDelay", tap, 0, line.getMaximumDelay());
  return tap;
}

template <typename T>
double tapOut(T& line, Frames tap) {
  return line.tapOut(checkedTap(line, tap));
}

template <typename T>
void tapIn(T& line, double value, Frames tap) {
  line.tapIn(value, checkedTap(line, tap));
}

double addTo(Delay& line, double value, Frames tap) { return line.addTo(value, checkedTap(line, tap)); }

template <typename T>
void setDelay(T& line, double delay) {
  checkRange("delay", delay, 0, line.getMaximumDelay());
  line.setDelay(static_cast<decltype(line.getDelay())>(delay));
}

// A line that grows keeps its read position, which then stands for another delay.
template <typename T>
void setMaximumDelay(T& line, Frames frames) {
  line.setMaximumDelay(frames);
  line.setDelay(line.getDelay());
}

// Gives TapDelay the `tick` of a class with several outputs.
class Taps : public TapDelay {
 public:
  Taps(const std::vector<double>& taps, Frames maxDelay) : TapDelay({0}, maxDelay) { setTaps(taps); }

  Frames getMaximumDelay() const { return inputs_.size() - 1; }

  void setMaximum(Frames frames) {
    setMaximumDelay(frames);
    setTapDelays(getTapDelays());
  }

  void setTaps(const std::vector<double>& taps) {
    checkRange("the number of taps", taps.size(), 1, 255);
    for (const double tap : taps) {
      checkRange("a tap", tap, 0, getMaximumDelay());
      require(tap == std::floor(tap), "a tap must be a whole number of samples");
    }
    // STK's tick reads one sample past the last tap.
    frame_.resize(1, taps.size() + 1, 0);
    setTapDelays({taps.begin(), taps.end()});
    lastFrame_.resize(1, taps.size(), 0);
  }

  using TapDelay::tick;
  double tick(double input) {
    tick(input, frame_);
    std::copy_n(&frame_[0], lastFrame_.size(), &lastFrame_[0]);
    return frame_[0];
  }

 private:
  StkFrames frame_;
};

constexpr Parameter kTap = integer("tapDelay", 0, kMaxDelayFrames);
constexpr Parameter kMaxDelay = integer("maxDelay", 1, kMaxDelayFrames);
constexpr Parameter kWholeDelay = kTap.named("delay");
constexpr Parameter kLinearDelay = number("delay", 0, kMaxDelayFrames);
constexpr Parameter kAllpassDelay = number("delay", 0.5, kMaxDelayFrames);
constexpr Parameter kTaps = {"taps", Kind::kList, 0, kMaxDelayFrames};

Methods anyLine() {
  return {{"clear", bound<&Filter::clear>, {}},
          {"setGain", bound<&Filter::setGain>, {anyNumber("gain")}},
          {"getGain", bound<&Filter::getGain>, {}}};
}

template <typename T>
Methods line(const Parameter& delay) {
  return anyLine() + Methods{{"setDelay", bound<setDelay<T>>, {delay}},
                             {"getDelay", bound<&T::getDelay>, {}},
                             {"setMaximumDelay", bound<setMaximumDelay<T>>, {kMaxDelay}},
                             {"getMaximumDelay", bound<&T::getMaximumDelay>, {}},
                             {"tapOut", bound<tapOut<T>>, {kTap}},
                             {"tapIn", bound<tapIn<T>>, {anyNumber("value"), kTap}},
                             {"nextOut", bound<&T::nextOut>, {}},
                             {"lastOut", bound<&T::lastOut>, {}}};
}

const bool kRegistered = registerClasses({
    {"Delay",
     make<Delay, Processor, Frames, Frames>,
     {kWholeDelay.orElse(0), kMaxDelay.orElse(4095)},
     Needs::kNothing,
     line<Delay>(kWholeDelay) +
         Methods{{"addTo", bound<addTo>, {anyNumber("value"), kTap}}, {"energy", bound<&Delay::energy>, {}}}},
    {"DelayL",
     make<DelayL, Processor, double, Frames>,
     {kLinearDelay.orElse(0), kMaxDelay.orElse(4095)},
     Needs::kNothing,
     line<DelayL>(kLinearDelay)},
    {"DelayA",
     make<DelayA, Processor, double, Frames>,
     {kAllpassDelay.orElse(0.5), kMaxDelay.orElse(4095)},
     Needs::kNothing,
     line<DelayA>(kAllpassDelay)},
    {"TapDelay",
     make<Taps, WideProcessor, std::vector<double>, Frames>,
     {kTaps.orElse(0), kMaxDelay.orElse(4095)},
     Needs::kNothing,
     anyLine() + Methods{{"setTapDelays", bound<&Taps::setTaps>, {kTaps}},
                         {"getTapDelays", bound<&TapDelay::getTapDelays>, {}},
                         {"setMaximumDelay", bound<&Taps::setMaximum>, {kMaxDelay}},
                         {"getMaximumDelay", bound<&Taps::getMaximumDelay>, {}},
                         {"lastOut", bound<lastOutOf<Taps>>, {kChannel.named("tap")}}}},
});

}  // namespace
}  // namespace ossicle::toolkit
