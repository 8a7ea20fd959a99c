// STK keeps its sample rate, its noise and its error text in globals. A Session lends them to one object at a time.
// Include this before any STK header.
#pragma once

#include <array>
#include <cstdint>

namespace stk {
// STK's inline code finds this before the C library's rand(), and so draws from the session's own generator.
int rand();
}  // namespace stk

#include <Stk.h>

namespace ossicle::toolkit {

// Which of STK's globals a piece of work touches.
enum class Needs {
  kNothing,
  // Work at one rate runs in parallel. Different rates take turns.
  kRate,
  // The rate, the list of live objects, and the C library's rand(), which STK's compiled code calls. One at a time.
  kLibrary,
};

// One object's own copy of the globals.
struct Context {
  double sampleRate = 0;
  uint64_t noise = 1;
  std::array<int32_t, 32> libraryNoise{};
  bool libraryNoiseReady = false;
};

// Held while STK objects are destroyed. A thread may hold several.
class LibraryLock {
 public:
  LibraryLock();
  ~LibraryLock();
  LibraryLock(const LibraryLock&) = delete;
  LibraryLock& operator=(const LibraryLock&) = delete;
};

// Sessions do not nest. Keep them short, since other threads may be waiting.
class Session {
 public:
  Session(Context& context, Needs needs);
  ~Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

 private:
  Context& context_;
  const Needs needs_;
  char* outerLibraryNoise_ = nullptr;
};

// The start of what STK has complained of in this thread's session. It is never printed.
std::string complaint();

// Restarts the noise of this thread's session, which must be one with Needs::kLibrary.
void seedNoise(uint32_t seed);

// Ends the construction of STK objects, which have signed up for changes of rate and seeded rand() from the clock.
void settleNewObjects();

// Silences STK and tells it where its wave files are. Only the first call in a process counts.
void setUpToolkit(const std::string& waveFolder);

}  // namespace ossicle::toolkit
