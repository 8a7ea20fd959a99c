// What the tables of instruments share.
#pragma once

#include "stk/table.h"
// After the session's own rand().
#include <Instrmnt.h>

#include <algorithm>

namespace ossicle::toolkit {

struct Pitches {
  double lowest;
  double highest;
};

// The frequencies that an instrument plays without leaving its tables. Those with a delay line say their lowest.
template <typename T>
Pitches pitchesOf() {
  return {1, stk::Stk::sampleRate() / 2};
}

// Checks frequencies in the virtual methods, since a Voicer calls those with values that no table has seen.
template <typename T>
class Checked final : public T {
 public:
  template <typename... Arguments>
  explicit Checked(Arguments... arguments) : T(arguments...), pitches_(pitchesOf<T>()) {
    if constexpr ((std::is_same_v<Arguments, double> || ...)) pitches_.lowest = std::max({arguments...});
  }

  void noteOn(double frequency, double amplitude) override { T::noteOn(checked(frequency), amplitude); }
  // The winds take this as their rate of release, and refuse 0.
  void noteOff(double amplitude) override { T::noteOff(std::max(amplitude, 1e-3)); }
  void setFrequency(double frequency) override { T::setFrequency(checked(frequency)); }

  using T::tick;
  // Compiled here, so that a Voicer too reaches the copy that draws from the session's noise.
  double tick(unsigned channel = 0) override { return T::tick(channel); }

 private:
  double checked(double frequency) const {
    checkRange("frequency", frequency, pitches_.lowest, pitches_.highest);
    return frequency;
  }

  Pitches pitches_;
};

constexpr Parameter kAmplitude = fraction("amplitude");
constexpr Parameter kControlNumber = integer("number", 0, 2047);
constexpr Parameter kControlValue = number("value", 0, 128);
constexpr Parameter kLowestFrequency = number("lowestFrequency", 1, Parameter::kNyquist);

inline Methods instrumentMethods() {
  using stk::Instrmnt;
  return {{"noteOn", bound<&Instrmnt::noteOn>, {anyNumber("frequency"), kAmplitude}},
          {"noteOff", bound<&Instrmnt::noteOff>, {kAmplitude.orElse(0.5)}},
          {"setFrequency", bound<&Instrmnt::setFrequency>, {anyNumber("frequency")}},
          {"controlChange", bound<&Instrmnt::controlChange>, {kControlNumber, kControlValue}},
          {"clear", bound<&Instrmnt::clear>, {}},
          {"lastOut", bound<lastOutOf<Instrmnt>>, {kChannel}}};
}

template <typename T, typename... Parameters>
ClassSpec instrument(const char* name, std::vector<Parameter> parameters, const Methods& methods,
                     Needs tickNeeds = Needs::kRate) {
  return {name, make<Checked<T>, Source, Parameters...>, std::move(parameters), tickNeeds,
          instrumentMethods() + methods};
}

}  // namespace ossicle::toolkit
