#include "stk/table.h"
// After the session's own rand().
#include <ADSR.h>
#include <Asymp.h>
#include <Blit.h>
#include <BlitSaw.h>
#include <BlitSquare.h>
#include <Envelope.h>
#include <Noise.h>
#include <SineWave.h>

#include <random>

namespace ossicle::toolkit {
namespace {

using namespace stk;

// As in STK, a seed of 0 gives different noise each time.
struct OwnNoise : Noise {
  explicit OwnNoise(unsigned seed) { reseed(seed); }

  // The generator is the session's, which is this object's.
  void reseed(unsigned seed) {
    seedNoise(seed != 0 ? seed : std::random_device()());
    settleNewObjects();
  }
};

// SineWave wraps its position by repeated subtraction, so a step must stay within a few thousand cycles.
constexpr Parameter kCycles = number("cycles", -1e4, 1e4);
constexpr Parameter kSeed = integer("seed", 0, 4294967295.0).orElse(0);
constexpr Parameter kBlitPitch = number("frequency", 1e-3, Parameter::kNyquist);
constexpr Parameter kRate = number("rate", 0, kHuge);
constexpr Parameter kSeconds = number("seconds", 1e-9, kHuge);
constexpr Parameter kLevel = number("level", 0, kHuge);
constexpr Parameter kTarget = anyNumber("target");

template <typename T>
Methods generator() {
  return {{"lastOut", bound<&T::lastOut>, {}}};
}

template <typename T>
ClassSpec blit(const char* name, const Methods& more) {
  return {name,
          make<T, Source, double>,
          {kBlitPitch.orElse(220)},
          Needs::kNothing,
          generator<T>() + more +
              Methods{{"reset", bound<&T::reset>, {}},
                      {"setFrequency", bound<&T::setFrequency>, {kBlitPitch}},
                      {"setHarmonics", bound<&T::setHarmonics>, {integer("count", 0, 1e9).orElse(0)}}}};
}

template <typename T>
Methods phase() {
  return {{"setPhase", bound<&T::setPhase>, {number("phase", 0, 2)}}, {"getPhase", bound<&T::getPhase>, {}}};
}

template <typename T>
Methods envelope() {
  return generator<T>() + Methods{{"setTarget", bound<&T::setTarget>, {kTarget}},
                                  {"setValue", bound<&T::setValue>, {anyNumber("value")}},
                                  {"getState", bound<&T::getState>, {}}};
}

const bool kRegistered = registerClasses({
    {"SineWave",
     make<SineWave, Source>,
     {},
     Needs::kNothing,
     generator<SineWave>() + Methods{{"reset", bound<&SineWave::reset>, {}},
                                     {"setRate", bound<&SineWave::setRate>, {number("rate", -2048, 2048)}},
                                     {"setFrequency", bound<&SineWave::setFrequency>, {kSignedFrequency}},
                                     {"addTime", bound<&SineWave::addTime>, {number("time", -1e7, 1e7)}},
                                     {"addPhase", bound<&SineWave::addPhase>, {kCycles}},
                                     {"addPhaseOffset", bound<&SineWave::addPhaseOffset>, {kCycles}}}},
    {"Noise",
     make<OwnNoise, Source, unsigned>,
     {kSeed},
     Needs::kNothing,
     generator<Noise>() + Methods{{"setSeed", bound<&OwnNoise::reseed>, {kSeed}}}},
    blit<Blit>("Blit", phase<Blit>()),
    blit<BlitSaw>("BlitSaw", {}),
    blit<BlitSquare>("BlitSquare", phase<BlitSquare>()),
    {"ADSR",
     make<ADSR, Source>,
     {},
     Needs::kNothing,
     envelope<ADSR>() + Methods{{"keyOn", bound<&ADSR::keyOn>, {}},
                                {"keyOff", bound<&ADSR::keyOff>, {}},
                                {"setAttackRate", bound<&ADSR::setAttackRate>, {kRate}},
                                {"setAttackTarget", bound<&ADSR::setAttackTarget>, {kLevel}},
                                {"setDecayRate", bound<&ADSR::setDecayRate>, {kRate}},
                                {"setSustainLevel", bound<&ADSR::setSustainLevel>, {kLevel}},
                                {"setReleaseRate", bound<&ADSR::setReleaseRate>, {kRate}},
                                {"setAttackTime", bound<&ADSR::setAttackTime>, {kSeconds}},
                                {"setDecayTime", bound<&ADSR::setDecayTime>, {kSeconds}},
                                {"setReleaseTime", bound<&ADSR::setReleaseTime>, {kSeconds}},
                                {"setAllTimes",
                                 bound<&ADSR::setAllTimes>,
                                 {kSeconds.named("attack"), kSeconds.named("decay"), kLevel.named("sustain"),
                                  kSeconds.named("release")}}}},
    {"Envelope",
     make<Envelope, Source>,
     {},
     Needs::kNothing,
     envelope<Envelope>() + Methods{{"keyOn", bound<&Envelope::keyOn>, {kTarget.orElse(1)}},
                                    {"keyOff", bound<&Envelope::keyOff>, {kTarget.orElse(0)}},
                                    {"setRate", bound<&Envelope::setRate>, {kRate}},
                                    {"setTime", bound<&Envelope::setTime>, {kSeconds}}}},
    {"Asymp",
     make<Asymp, Source>,
     {},
     Needs::kNothing,
     envelope<Asymp>() + Methods{{"keyOn", bound<&Asymp::keyOn>, {}},
                                 {"keyOff", bound<&Asymp::keyOff>, {}},
                                 {"setTau", bound<&Asymp::setTau>, {kSeconds}},
                                 {"setTime", bound<&Asymp::setTime>, {kSeconds}},
                                 {"setT60", bound<&Asymp::setT60>, {kSeconds}}}},
});

}  // namespace
}  // namespace ossicle::toolkit
