#include "stk/table.h"
// After the session's own rand().
#include <BiQuad.h>
#include <Fir.h>
#include <FormSwep.h>
#include <Iir.h>
#include <OnePole.h>
#include <OneZero.h>
#include <PoleZero.h>
#include <TwoPole.h>
#include <TwoZero.h>

#include <complex>

namespace ossicle::toolkit {
namespace {

using namespace stk;
using List = std::vector<double>;

constexpr double kPi = 3.141592653589793;

struct Coefficients : Filter {
  static const List& numerator(const Filter& filter) { return filter.*&Coefficients::b_; }
  static const List& denominator(const Filter& filter) { return filter.*&Coefficients::a_; }
};

// A polynomial in 1/z on the unit circle, and the group delay that it brings. An empty one is 1.
std::pair<std::complex<double>, double> evaluate(const List& coefficients, double omega) {
  if (coefficients.empty()) return {1, 0};
  std::complex<double> sum;
  std::complex<double> weighted;
  for (size_t i = 0; i < coefficients.size(); i++) {
    const auto lag = static_cast<double>(i);
    const std::complex<double> term = coefficients[i] * std::polar(1.0, -omega * lag);
    sum += term;
    weighted += lag * term;
  }
  return {sum, std::norm(sum) > 0 ? (weighted / sum).real() : 0};
}

// Magnitude, phase, phase delay and group delay.
List frequencyResponse(Filter& filter, double frequency) {
  const double omega = 2 * kPi * frequency / Stk::sampleRate();
  const auto [zeros, zerosDelay] = evaluate(Coefficients::numerator(filter), omega);
  const auto [poles, polesDelay] = evaluate(Coefficients::denominator(filter), omega);
  const std::complex<double> response = filter.getGain() * zeros / poles;
  const double groupDelay = zerosDelay - polesDelay;
  return {std::abs(response), std::arg(response), omega > 0 ? -std::arg(response) / omega : groupDelay, groupDelay};
}

// The bilinear transform of (high·s² + band·s/Q + low) / (s² + s/Q + 1), with s = 1 at `frequency`.
template <int kHigh, int kBand, int kLow>
void setSecondOrder(BiQuad& filter, double frequency, double q) {
  const double k = std::tan(kPi * frequency / Stk::sampleRate());
  const double scale = 1 / (1 + k / q + k * k);
  const double ends = kHigh + kLow * k * k;
  filter.setCoefficients((ends + kBand * k / q) * scale, 2 * (kLow * k * k - kHigh) * scale,
                         (ends - kBand * k / q) * scale, 2 * (k * k - 1) * scale, (1 - k / q + k * k) * scale);
}

// STK takes its lists by mutable reference, and would keep the numerator of a pair that it then refuses.
struct SafeIir : Iir {
  SafeIir(const List& b, const List& a) { setBoth(b, a, true); }

  void setBoth(List b, List a, bool clearState) {
    require(a[0] != 0, "a[0] must not be zero");
    setCoefficients(b, a, clearState);
  }
  void setB(List b, bool clearState) { setNumerator(b, clearState); }
  void setA(List a, bool clearState) {
    require(a[0] != 0, "a[0] must not be zero");
    setDenominator(a, clearState);
  }
};

struct SafeFir : Fir {
  explicit SafeFir(const List& b) { setB(b, true); }

  void setB(List b, bool clearState) { setCoefficients(b, clearState); }
};

constexpr Parameter kB0 = anyNumber("b0");
constexpr Parameter kB1 = anyNumber("b1");
constexpr Parameter kB2 = anyNumber("b2");
constexpr Parameter kA1 = anyNumber("a1");
constexpr Parameter kA2 = anyNumber("a2");
constexpr Parameter kB = {"b", Kind::kList, -kHuge, kHuge};
constexpr Parameter kA = kB.named("a");
constexpr Parameter kClear = flag("clearState").orElse(0);
constexpr Parameter kNormalize = flag("normalize").orElse(0);
constexpr Parameter kPole = {"pole", Kind::kNumber, -1, 1, true, true};
constexpr Parameter kZeroRadius = number("radius", 0, 1e6);
constexpr Parameter kCutoff = {"frequency", Kind::kNumber, 0, Parameter::kNyquist, true, true};
constexpr Parameter kQ = number("q", 1e-6, 1e6).orElse(0.7071067811865476);
constexpr Parameter kGain = anyNumber("gain");

template <typename T>
Methods filter() {
  return {{"clear", bound<&Filter::clear>, {}},
          {"setGain", bound<&Filter::setGain>, {kGain}},
          {"getGain", bound<&Filter::getGain>, {}},
          {"phaseDelay", bound<&Filter::phaseDelay>, {kPitch}},
          {"frequencyResponse/list", bound<frequencyResponse>, {kFrequency}},
          {"lastOut", bound<&T::lastOut>, {}}};
}

const bool kRegistered = registerClasses({
    {"BiQuad",
     make<BiQuad, Processor>,
     {},
     Needs::kNothing,
     filter<BiQuad>() + Methods{{"setCoefficients", bound<&BiQuad::setCoefficients>, {kB0, kB1, kB2, kA1, kA2, kClear}},
                                {"setB0", bound<&BiQuad::setB0>, {kB0}},
                                {"setB1", bound<&BiQuad::setB1>, {kB1}},
                                {"setB2", bound<&BiQuad::setB2>, {kB2}},
                                {"setA1", bound<&BiQuad::setA1>, {kA1}},
                                {"setA2", bound<&BiQuad::setA2>, {kA2}},
                                {"setResonance", bound<&BiQuad::setResonance>, {kFrequency, kStableRadius, kNormalize}},
                                {"setNotch", bound<&BiQuad::setNotch>, {kFrequency, kZeroRadius}},
                                {"setEqualGainZeroes", bound<&BiQuad::setEqualGainZeroes>, {}},
                                {"setLowPass", bound<setSecondOrder<0, 0, 1>>, {kCutoff, kQ}},
                                {"setHighPass", bound<setSecondOrder<1, 0, 0>>, {kCutoff, kQ}},
                                {"setBandPass", bound<setSecondOrder<0, 1, 0>>, {kCutoff, kQ}},
                                {"setBandReject", bound<setSecondOrder<1, 0, 1>>, {kCutoff, kQ}},
                                {"setAllPass", bound<setSecondOrder<1, -1, 1>>, {kCutoff, kQ}}}},
    {"Iir",
     make<SafeIir, Processor, List, List>,
     {kB.orElse(1), kA.orElse(1)},
     Needs::kNothing,
     filter<Iir>() + Methods{{"setCoefficients", bound<&SafeIir::setBoth>, {kB, kA, kClear}},
                             {"setNumerator", bound<&SafeIir::setB>, {kB, kClear}},
                             {"setDenominator", bound<&SafeIir::setA>, {kA, kClear}}}},
    {"Fir",
     make<SafeFir, Processor, List>,
     {kB.orElse(1)},
     Needs::kNothing,
     filter<Fir>() + Methods{{"setCoefficients", bound<&SafeFir::setB>, {kB, kClear}}}},
    {"PoleZero",
     make<PoleZero, Processor>,
     {},
     Needs::kNothing,
     filter<PoleZero>() +
         Methods{{"setCoefficients", bound<&PoleZero::setCoefficients>, {kB0, kB1, kPole.named("a1"), kClear}},
                 {"setB0", bound<&PoleZero::setB0>, {kB0}},
                 {"setB1", bound<&PoleZero::setB1>, {kB1}},
                 {"setA1", bound<&PoleZero::setA1>, {kA1}},
                 {"setAllpass", bound<&PoleZero::setAllpass>, {kPole.named("coefficient")}},
                 {"setBlockZero", bound<&PoleZero::setBlockZero>, {kPole.orElse(0.99)}}}},
    {"OnePole",
     make<OnePole, Processor, double>,
     {kPole.orElse(0.9)},
     Needs::kNothing,
     filter<OnePole>() +
         Methods{{"setCoefficients", bound<&OnePole::setCoefficients>, {kB0, kPole.named("a1"), kClear}},
                 {"setB0", bound<&OnePole::setB0>, {kB0}},
                 {"setA1", bound<&OnePole::setA1>, {kA1}},
                 {"setPole", bound<&OnePole::setPole>, {kPole}}}},
    {"OneZero",
     make<OneZero, Processor, double>,
     {anyNumber("zero").orElse(-1)},
     Needs::kNothing,
     filter<OneZero>() + Methods{{"setCoefficients", bound<&OneZero::setCoefficients>, {kB0, kB1, kClear}},
                                 {"setB0", bound<&OneZero::setB0>, {kB0}},
                                 {"setB1", bound<&OneZero::setB1>, {kB1}},
                                 {"setZero", bound<&OneZero::setZero>, {anyNumber("zero")}}}},
    {"TwoPole",
     make<TwoPole, Processor>,
     {},
     Needs::kNothing,
     filter<TwoPole>() +
         Methods{{"setCoefficients", bound<&TwoPole::setCoefficients>, {kB0, kA1, kA2, kClear}},
                 {"setB0", bound<&TwoPole::setB0>, {kB0}},
                 {"setA1", bound<&TwoPole::setA1>, {kA1}},
                 {"setA2", bound<&TwoPole::setA2>, {kA2}},
                 {"setResonance", bound<&TwoPole::setResonance>, {kFrequency, kStableRadius, kNormalize}}}},
    {"TwoZero",
     make<TwoZero, Processor>,
     {},
     Needs::kNothing,
     filter<TwoZero>() + Methods{{"setCoefficients", bound<&TwoZero::setCoefficients>, {kB0, kB1, kB2, kClear}},
                                 {"setB0", bound<&TwoZero::setB0>, {kB0}},
                                 {"setB1", bound<&TwoZero::setB1>, {kB1}},
                                 {"setB2", bound<&TwoZero::setB2>, {kB2}},
                                 {"setNotch", bound<&TwoZero::setNotch>, {kFrequency, kZeroRadius}}}},
    {"FormSwep",
     make<FormSwep, Processor>,
     {},
     Needs::kRate,
     filter<FormSwep>() +
         Methods{{"setResonance", bound<&FormSwep::setResonance>, {kFrequency, kStableRadius}},
                 {"setStates", bound<&FormSwep::setStates>, {kFrequency, kStableRadius, kGain.orElse(1)}},
                 {"setTargets", bound<&FormSwep::setTargets>, {kFrequency, kStableRadius, kGain.orElse(1)}},
                 {"setSweepRate", bound<&FormSwep::setSweepRate>, {fraction("rate")}},
                 {"setSweepTime", bound<&FormSwep::setSweepTime>, {positive("seconds", kHuge)}}}},
});

}  // namespace
}  // namespace ossicle::toolkit
