// stk_loop CLASS FRAMES WAVE_FOLDER: prints the milliseconds that a plain loop over STK's tick takes.
// The settings match bench/stk.ts.
#include <BiQuad.h>
#include <Clarinet.h>
#include <DelayL.h>
#include <Fir.h>
#include <FreeVerb.h>
#include <Rhodey.h>
#include <SineWave.h>

#include <chrono>
#include <cstdio>

namespace {

template <typename Tick>
int measure(size_t frames, const Tick& tick) {
  std::vector<float> samples(frames);
  for (size_t i = 0; i < frames; i++) samples[i] = static_cast<float>(std::sin(static_cast<double>(i)));
  const auto start = std::chrono::steady_clock::now();
  for (float& sample : samples) sample = static_cast<float>(tick(sample));
  const std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - start;
  // The sample is printed so that the compiler keeps the loop.
  std::printf("%f %f\n", time.count(), samples[frames / 2]);
  return 0;
}

}  // namespace

int main(int count, char** arguments) {
  using namespace stk;
  if (count != 4) return 2;
  const std::string name = arguments[1];
  const size_t frames = std::stoul(arguments[2]);
  Stk::setRawwavePath(arguments[3]);
  const auto filter = [&](auto& object) { return measure(frames, [&](double input) { return object.tick(input); }); };
  const auto source = [&](auto& object) { return measure(frames, [&](double) { return object.tick(); }); };
  if (name == "BiQuad") {
    BiQuad object;
    object.setResonance(1000, 0.9, true);
    return filter(object);
  }
  if (name == "Fir") {
    std::vector<double> coefficients(32, 1.0 / 32);
    Fir object(coefficients);
    return filter(object);
  }
  if (name == "DelayL") {
    DelayL object(100.5, 4095);
    return filter(object);
  }
  if (name == "FreeVerb") {
    FreeVerb object;
    return filter(object);
  }
  if (name == "SineWave") {
    SineWave object;
    object.setFrequency(440);
    return source(object);
  }
  if (name == "Clarinet") {
    Clarinet object(8);
    object.noteOn(440, 0.8);
    return source(object);
  }
  if (name == "Rhodey") {
    Rhodey object;
    object.noteOn(440, 0.8);
    return source(object);
  }
  return 2;
}
