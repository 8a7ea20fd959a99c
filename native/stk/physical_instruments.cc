#include "stk/instrument.h"
// After the session's own rand().
#include <BandedWG.h>
#include <BlowBotl.h>
#include <BlowHole.h>
#include <Bowed.h>
#include <Brass.h>
#include <Clarinet.h>
#include <Flute.h>
#include <Mandolin.h>
#include <Mesh2D.h>
#include <ModalBar.h>
#include <Plucked.h>
#include <Recorder.h>
#include <Saxofony.h>
#include <Shakers.h>
#include <Sitar.h>
#include <StifKarp.h>
#include <Whistle.h>

namespace ossicle::toolkit {

using namespace stk;

// Its delay lines hold 4095 samples, and it needs at least one mode that is longer than 2.
template <>
Pitches pitchesOf<BandedWG>() {
  return {Stk::sampleRate() / 4000, Stk::sampleRate() / 4};
}

// To these two the frequency means a kind of shaker, or nothing.
template <>
Pitches pitchesOf<Shakers>() {
  return {1e-3, 1e6};
}

template <>
Pitches pitchesOf<Mesh2D>() {
  return {0, 1e6};
}

namespace {

constexpr Parameter kPressure = positive("amplitude", 4);
constexpr Parameter kEnvelopeRate = positive("rate", 1);
constexpr Parameter kPosition = fraction("position");
constexpr Parameter kLowest = kLowestFrequency.orElse(8);
constexpr Parameter kMode = integer("modeIndex", 0, 3);
constexpr Parameter kGain = number("gain", -100, 100);
constexpr Parameter kReflection = number("coefficient", -1, 1);
constexpr Parameter kMeshSide = integer("length", 2, 12);

template <typename T>
Methods blown() {
  return {{"startBlowing", bound<&T::startBlowing>, {kPressure, kEnvelopeRate}},
          {"stopBlowing", bound<&T::stopBlowing>, {kEnvelopeRate}}};
}

template <typename T>
Methods bowed() {
  return {{"startBowing", bound<&T::startBowing>, {kPressure, kEnvelopeRate}},
          {"stopBowing", bound<&T::stopBowing>, {kEnvelopeRate}}};
}

template <typename T>
Methods plucked() {
  return {{"pluck", bound<&T::pluck>, {kAmplitude}}};
}

void pluckMandolin(Mandolin& mandolin, double amplitude, double position) {
  position < 0 ? mandolin.pluck(amplitude) : mandolin.pluck(amplitude, position);
}

// STK declares ModalBar::setModulationDepth without defining it. Control 1 sets the same depth.
void setBarModulationDepth(ModalBar& bar, double depth) { bar.controlChange(1, depth * 128); }

const bool kRegistered = registerClasses({
    instrument<BandedWG>("BandedWG", {},
                         bowed<BandedWG>() + plucked<BandedWG>() +
                             Methods{{"setStrikePosition", bound<&BandedWG::setStrikePosition>, {kPosition}},
                                     {"setPreset", bound<&BandedWG::setPreset>, {integer("preset", 0, 3)}}}),
    instrument<BlowBotl>("BlowBotl", {}, blown<BlowBotl>()),
    instrument<BlowHole, double>(
        "BlowHole", {kLowest},
        blown<BlowHole>() + Methods{{"setTonehole", bound<&BlowHole::setTonehole>, {fraction("openness")}},
                                    {"setVent", bound<&BlowHole::setVent>, {fraction("openness")}}}),
    instrument<Bowed, double>("Bowed", {kLowest},
                              bowed<Bowed>() + Methods{{"setVibrato", bound<&Bowed::setVibrato>, {fraction("gain")}}}),
    instrument<Brass, double>("Brass", {kLowest},
                              blown<Brass>() + Methods{{"setLip", bound<&Brass::setLip>, {kPitch}}}),
    instrument<Clarinet, double>("Clarinet", {kLowest}, blown<Clarinet>()),
    instrument<Flute, double>(
        "Flute", {kLowest},
        blown<Flute>() + Methods{{"setJetReflection", bound<&Flute::setJetReflection>, {kReflection}},
                                 {"setEndReflection", bound<&Flute::setEndReflection>, {kReflection}},
                                 {"setJetDelay", bound<&Flute::setJetDelay>, {fraction("ratio")}}}),
    instrument<Mandolin, double>("Mandolin", {kLowest},
                                 {{"setDetune", bound<&Mandolin::setDetune>, {number("detune", 0.5, 2)}},
                                  {"setBodySize", bound<&Mandolin::setBodySize>, {number("size", 0, 16)}},
                                  {"setPluckPosition", bound<&Mandolin::setPluckPosition>, {kPosition}},
                                  {"pluck", bound<pluckMandolin>, {kAmplitude, kPosition.orElse(-1)}}}),
    instrument<Mesh2D, unsigned short, unsigned short>(
        "Mesh2D", {kMeshSide.named("nX").orElse(5), kMeshSide.named("nY").orElse(4)},
        {{"setNX", bound<&Mesh2D::setNX>, {kMeshSide}},
         {"setNY", bound<&Mesh2D::setNY>, {kMeshSide}},
         {"setInputPosition", bound<&Mesh2D::setInputPosition>, {fraction("x"), fraction("y")}},
         {"setDecay", bound<&Mesh2D::setDecay>, {fraction("decay")}},
         {"energy", bound<&Mesh2D::energy>, {}},
         {"inputTick", bound<&Mesh2D::inputTick>, {anyNumber("input")}}}),
    instrument<ModalBar>("ModalBar", {},
                         {{"setStickHardness", bound<&ModalBar::setStickHardness>, {fraction("hardness")}},
                          {"setStrikePosition", bound<&ModalBar::setStrikePosition>, {kPosition}},
                          {"setPreset", bound<&ModalBar::setPreset>, {integer("preset", 0, 8)}},
                          {"setModulationDepth", bound<setBarModulationDepth>, {fraction("depth")}},
                          {"setRatioAndRadius",
                           bound<&Modal::setRatioAndRadius>,
                           {kMode, number("ratio", -Parameter::kNyquist, 1000), kStableRadius}},
                          {"setMasterGain", bound<&Modal::setMasterGain>, {kGain}},
                          {"setDirectGain", bound<&Modal::setDirectGain>, {kGain}},
                          {"setModeGain", bound<&Modal::setModeGain>, {kMode, kGain}},
                          {"strike", bound<&Modal::strike>, {kAmplitude}},
                          {"damp", bound<&Modal::damp>, {kAmplitude}}}),
    instrument<Plucked, double>("Plucked", {kLowest.orElse(10)}, plucked<Plucked>()),
    instrument<Recorder>(
        "Recorder", {},
        blown<Recorder>() +
            Methods{{"setBlowPressure", bound<&Recorder::setBlowPressure>, {number("pressure", 0, 1000)}},
                    {"setVibratoGain", bound<&Recorder::setVibratoGain>, {fraction("gain")}},
                    {"setVibratoFrequency", bound<&Recorder::setVibratoFrequency>, {kFrequency}},
                    {"setNoiseGain", bound<&Recorder::setNoiseGain>, {fraction("gain")}},
                    {"setBreathCutoff", bound<&Recorder::setBreathCutoff>, {kPitch}},
                    {"setSoftness", bound<&Recorder::setSoftness>, {number("softness", 0, 10)}}},
        Needs::kLibrary),
    instrument<Saxofony, double>(
        "Saxofony", {kLowest},
        blown<Saxofony>() + Methods{{"setBlowPosition", bound<&Saxofony::setBlowPosition>, {kPosition}}}),
    instrument<Shakers, int>("Shakers", {integer("type", 0, 22).orElse(0)}, {}),
    instrument<Sitar, double>("Sitar", {kLowest}, plucked<Sitar>()),
    instrument<StifKarp, double>(
        "StifKarp", {kLowest.orElse(10)},
        plucked<StifKarp>() + Methods{{"setStretch", bound<&StifKarp::setStretch>, {fraction("stretch")}},
                                      {"setPickupPosition", bound<&StifKarp::setPickupPosition>, {kPosition}},
                                      {"setBaseLoopGain", bound<&StifKarp::setBaseLoopGain>, {fraction("gain")}}}),
    instrument<Whistle>("Whistle", {}, blown<Whistle>(), Needs::kLibrary),
});

}  // namespace
}  // namespace ossicle::toolkit
