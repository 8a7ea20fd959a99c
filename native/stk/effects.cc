#include "stk/table.h"
// After the session's own rand().
#include <Chorus.h>
#include <Echo.h>
#include <FreeVerb.h>
#include <JCRev.h>
#include <LentPitShift.h>
#include <NRev.h>
#include <PRCRev.h>
#include <PitShift.h>

#include <algorithm>

namespace ossicle::toolkit {
namespace {

using namespace stk;
using Frames = unsigned long;

// STK's pitch tracker reads one value past its arrays and frees them with the wrong operator, so they live here.
class SafeLentPitShift : public LentPitShift {
 public:
  SafeLentPitShift(double periodRatio, int longestPeriod)
      : LentPitShift(periodRatio, longestPeriod), arrays_(5 * arraySize()) {
    for (double* array : {dt, cumDt, dpt, window}) delete[] array;
    pointAtArrays();
    // The value past the end, which must never win as the best period.
    dpt[tMax_ + 1] = INFINITY;
  }
  SafeLentPitShift(const SafeLentPitShift& other) : SafeLentPitShift(other, other.arrays_) {}
  SafeLentPitShift& operator=(const SafeLentPitShift&) = delete;
  ~SafeLentPitShift() override { dt = cumDt = dpt = window = nullptr; }

  // STK's own does not keep its last output.
  using LentPitShift::tick;
  double tick(double input) { return lastFrame_[0] = LentPitShift::tick(input); }
  double lastOut() const { return lastFrame_[0]; }

  // STK's own leaves a block of old audio behind.
  void clear() override {
    LentPitShift::clear();
    inputFrames.resize(tMax_, 1, 0);
    outputFrames.resize(tMax_, 1, 0);
    outputPtr = inputPtr = ptrFrames = 0;
  }

 private:
  // Nothing may throw once the base holds another object's pointers, so the arrays are copied first.
  SafeLentPitShift(const LentPitShift& other, std::vector<double> arrays)
      : LentPitShift(other), arrays_(std::move(arrays)) {
    pointAtArrays();
  }

  size_t arraySize() const { return tMax_ + 2; }

  void pointAtArrays() {
    dt = arrays_.data();
    cumDt = dt + arraySize();
    dpt = cumDt + arraySize();
    window = dpt + arraySize();
  }

  std::vector<double> arrays_;
};

struct SafeEcho : Echo {
  explicit SafeEcho(Frames maximum) : Echo(maximum > 0 ? maximum : static_cast<Frames>(Stk::sampleRate())) {}

  // A line that grows keeps its read position, which then stands for another delay.
  void setMaximum(Frames frames) {
    setMaximumDelay(frames);
    delayLine_.setDelay(std::min(frames, delayLine_.getDelay()));
  }
};

// STK scales what `tick` returns, but not `lastOut`, which would leave the two channels of a block unequal.
struct BalancedJCRev : JCRev {
  using JCRev::JCRev;

  double lastOut(unsigned channel) { return 0.7 * JCRev::lastOut(channel); }
};

// FreeVerb's constructor scales its static delay lengths to the sample rate, in place. They are put back after it.
class SafeFreeVerb : public FreeVerb {
 public:
  SafeFreeVerb() : SafeFreeVerb(SavedLengths()) {}

  bool isFrozen() const { return frozenMode_; }

 private:
  struct SavedLengths {
    SavedLengths() {
      std::copy_n(cDelayLengths, nCombs, combs);
      std::copy_n(aDelayLengths, nAllpasses, allpasses);
    }
    ~SavedLengths() {
      std::copy_n(combs, nCombs, cDelayLengths);
      std::copy_n(allpasses, nAllpasses, aDelayLengths);
    }

    int combs[nCombs];
    int allpasses[nAllpasses];
  };

  explicit SafeFreeVerb(const SavedLengths& /*restoredAfterwards*/) {}
};

constexpr Parameter kShift = number("shift", 1.0 / 16, 16);
constexpr Parameter kT60 = positive("t60", kHuge);

Methods effect() {
  return {{"clear", bound<&Effect::clear>, {}}, {"setEffectMix", bound<&Effect::setEffectMix>, {fraction("mix")}}};
}

template <typename T>
Methods stereoEffect() {
  return effect() + Methods{{"lastOut", bound<lastOutOf<T>>, {kChannel}}};
}

template <typename T>
ClassSpec reverb(const char* name) {
  return {name,
          make<T, WideProcessor, double>,
          {kT60.orElse(1)},
          Needs::kNothing,
          stereoEffect<T>() + Methods{{"setT60", bound<&T::setT60>, {kT60}}}};
}

const bool kRegistered = registerClasses({
    {"LentPitShift",
     make<SafeLentPitShift, Processor, double, int>,
     {kShift.named("periodRatio").orElse(1), integer("tMax", 8, 8192).orElse(512)},
     Needs::kNothing,
     {{"clear", bound<&Effect::clear>, {}},
      {"setShift", bound<&LentPitShift::setShift>, {kShift}},
      {"lastOut", bound<&SafeLentPitShift::lastOut>, {}}}},
    {"PitShift",
     make<PitShift, Processor>,
     {},
     Needs::kNothing,
     effect() +
         Methods{{"setShift", bound<&PitShift::setShift>, {kShift}}, {"lastOut", bound<&PitShift::lastOut>, {}}}},
    {"Echo",
     make<SafeEcho, Processor, Frames>,
     {integer("maximumDelay", 1, kMaxDelayFrames).orElse(0)},
     Needs::kNothing,
     effect() + Methods{{"setMaximumDelay", bound<&SafeEcho::setMaximum>, {integer("delay", 1, kMaxDelayFrames)}},
                        {"setDelay", bound<&Echo::setDelay>, {integer("delay", 0, kMaxDelayFrames)}},
                        {"lastOut", bound<&Echo::lastOut>, {}}}},
    // Its oscillators read a table that STK frees at exit, which only work inside the rate's gate is kept from.
    {"Chorus",
     make<Chorus, WideProcessor, double>,
     {number("baseDelay", 0, kMaxDelayFrames / 4).orElse(6000)},
     Needs::kRate,
     stereoEffect<Chorus>() + Methods{{"setModDepth", bound<&Chorus::setModDepth>, {fraction("depth")}},
                                      {"setModFrequency", bound<&Chorus::setModFrequency>, {kFrequency}}}},
    reverb<BalancedJCRev>("JCRev"),
    reverb<NRev>("NRev"),
    reverb<PRCRev>("PRCRev"),
    {"FreeVerb",
     make<SafeFreeVerb, StereoProcessor>,
     {},
     Needs::kNothing,
     stereoEffect<FreeVerb>() + Methods{{"setRoomSize", bound<&FreeVerb::setRoomSize>, {fraction("size")}},
                                        {"getRoomSize", bound<&FreeVerb::getRoomSize>, {}},
                                        {"setDamping", bound<&FreeVerb::setDamping>, {fraction("damping")}},
                                        {"getDamping", bound<&FreeVerb::getDamping>, {}},
                                        {"setWidth", bound<&FreeVerb::setWidth>, {fraction("width")}},
                                        {"getWidth", bound<&FreeVerb::getWidth>, {}},
                                        {"setMode", bound<&FreeVerb::setMode>, {flag("isFrozen")}},
                                        {"getMode", bound<&SafeFreeVerb::isFrozen>, {}}}},
});

}  // namespace
}  // namespace ossicle::toolkit
