// The instruments that play wave tables or filter noise: FM, samplers and voices.
#include "stk/instrument.h"
// After the session's own rand().
#include <BeeThree.h>
#include <Drummer.h>
#include <FMVoices.h>
#include <HevyMetl.h>
#include <Moog.h>
#include <PercFlut.h>
#include <Resonate.h>
#include <Rhodey.h>
#include <Simple.h>
#include <TubeBell.h>
#include <VoicForm.h>
#include <Wurley.h>

namespace ossicle::toolkit {

using namespace stk;

// The frequency picks a drum from a table of the 128 MIDI notes.
template <>
Pitches pitchesOf<Drummer>() {
  return {8.175, 12544};
}

namespace {

// An operator's output moves another's read position, which STK wraps by repeated subtraction.
constexpr Parameter kOperatorGain = number("gain", -16, 16);
constexpr Parameter kOperatorRatio = number("ratio", -4096, 64);
constexpr Parameter kOperator = integer("waveIndex", 0, 3);
constexpr Parameter kControl = number("value", 0, 4);
constexpr Parameter kDepth = fraction("depth");

template <typename T>
Methods keyed() {
  return {{"keyOn", bound<&T::keyOn>, {}}, {"keyOff", bound<&T::keyOff>, {}}};
}

template <typename T>
Methods modulated() {
  return keyed<T>() + Methods{{"setModulationSpeed", bound<&T::setModulationSpeed>, {kFrequency}},
                              {"setModulationDepth", bound<&T::setModulationDepth>, {kDepth}}};
}

Methods fm() {
  return modulated<FM>() + Methods{{"setRatio", bound<&FM::setRatio>, {kOperator, kOperatorRatio}},
                                   {"setGain", bound<&FM::setGain>, {kOperator, kOperatorGain}},
                                   {"setControl1", bound<&FM::setControl1>, {kControl}},
                                   {"setControl2", bound<&FM::setControl2>, {kControl}}};
}

bool setPhoneme(VoicForm& voice, const std::string& phoneme) { return voice.setPhoneme(phoneme.c_str()); }

const bool kRegistered = registerClasses({
    instrument<BeeThree>("BeeThree", {}, fm()),
    instrument<FMVoices>("FMVoices", {}, fm()),
    instrument<HevyMetl>("HevyMetl", {}, fm()),
    instrument<PercFlut>("PercFlut", {}, fm()),
    instrument<Rhodey>("Rhodey", {}, fm()),
    instrument<TubeBell>("TubeBell", {}, fm()),
    instrument<Wurley>("Wurley", {}, fm()),
    instrument<Drummer>("Drummer", {}, {}),
    instrument<Moog>("Moog", {}, modulated<Moog>()),
    instrument<Simple>("Simple", {}, keyed<Simple>()),
    instrument<Resonate>(
        "Resonate", {},
        keyed<Resonate>() + Methods{{"setResonance", bound<&Resonate::setResonance>, {kFrequency, kStableRadius}},
                                    {"setNotch", bound<&Resonate::setNotch>, {kFrequency, number("radius", 0, 1e6)}},
                                    {"setEqualGainZeroes", bound<&Resonate::setEqualGainZeroes>, {}}}),
    instrument<VoicForm>(
        "VoicForm", {},
        {{"setPhoneme", bound<setPhoneme>, {{"phoneme", Kind::kText}}},
         {"setVoiced", bound<&VoicForm::setVoiced>, {number("gain", 0, 16)}},
         {"setUnVoiced", bound<&VoicForm::setUnVoiced>, {number("gain", 0, 16)}},
         {"setFilterSweepRate", bound<&VoicForm::setFilterSweepRate>, {integer("filter", 0, 3), fraction("rate")}},
         {"setPitchSweepRate", bound<&VoicForm::setPitchSweepRate>, {fraction("rate")}},
         {"speak", bound<&VoicForm::speak>, {}},
         {"quiet", bound<&VoicForm::quiet>, {}}}),
});

}  // namespace
}  // namespace ossicle::toolkit
