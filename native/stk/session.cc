#include "stk/session.h"

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <mutex>

namespace ossicle::toolkit {
namespace {

// Lets threads in by order of arrival: together if they bring the same key, else once the others have left.
class Gate {
 public:
  static constexpr double kAlone = 0;

  void enter(double key) {
    std::unique_lock lock(mutex_);
    const uint64_t ticket = tickets_++;
    changed_.wait(lock, [&] { return ticket == serving_ && (inside_ == 0 || (key == key_ && key != kAlone)); });
    if (inside_++ == 0 && key != kAlone) stk::Stk::setSampleRate(key);
    key_ = key;
    if (++serving_ != tickets_) changed_.notify_all();
  }

  void leave() {
    const std::lock_guard lock(mutex_);
    if (--inside_ == 0 && serving_ != tickets_) changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  uint64_t tickets_ = 0;
  uint64_t serving_ = 0;
  int inside_ = 0;
  double key_ = kAlone;
};

// Never destroyed: the pool may still be running when the process exits. The rate gate is always entered first.
Gate& rateGate = *new Gate();
Gate& libraryGate = *new Gate();

struct ThreadState {
  uint64_t noise;
  int libraryLocks;
  size_t complaintLength;
  char complaint[200];
};

thread_local ThreadState current;

void lockLibrary() {
  if (current.libraryLocks++ == 0) libraryGate.enter(Gate::kAlone);
}

void unlockLibrary() {
  if (--current.libraryLocks == 0) libraryGate.leave();
}

// Has no buffer of its own, so threads that complain at once share nothing.
class ComplaintSink : public std::streambuf {
  int_type overflow(int_type character) override {
    if (current.complaintLength < sizeof current.complaint) {
      current.complaint[current.complaintLength++] = traits_type::to_char_type(character);
    }
    return traits_type::not_eof(character);
  }
};

struct ErrorStream : stk::Stk {
  static void divert() { static_cast<std::ostream&>(oStream_).rdbuf(new ComplaintSink()); }
};

// Both return the state that rand() used before.
#ifdef _WIN32
// There each thread has a rand() of its own, whose state cannot be swapped.
char* installLibraryNoise(Context& /*context*/) { return nullptr; }
char* restoreLibraryNoise(char* /*state*/) { return nullptr; }
#else
char* installLibraryNoise(Context& context) {
  char* state = reinterpret_cast<char*>(context.libraryNoise.data());
  if (context.libraryNoiseReady) return setstate(state);
  context.libraryNoiseReady = true;
  return initstate(1, state, sizeof context.libraryNoise);
}
char* restoreLibraryNoise(char* state) { return setstate(state); }
#endif

}  // namespace

LibraryLock::LibraryLock() { lockLibrary(); }
LibraryLock::~LibraryLock() { unlockLibrary(); }

Session::Session(Context& context, Needs needs) : context_(context), needs_(needs) {
  current.noise = context.noise;
  current.complaintLength = 0;
  if (needs == Needs::kNothing) return;
  rateGate.enter(context.sampleRate);
  if (needs == Needs::kRate) return;
  lockLibrary();
  outerLibraryNoise_ = installLibraryNoise(context);
}

Session::~Session() {
  context_.noise = current.noise;
  if (needs_ == Needs::kLibrary) {
    restoreLibraryNoise(outerLibraryNoise_);
    // A constructor that threw may have left its parts on the list.
    stk::Stk::clear_alertList();
    unlockLibrary();
  }
  if (needs_ != Needs::kNothing) rateGate.leave();
}

std::string complaint() { return {current.complaint, current.complaintLength}; }

void seedNoise(uint32_t seed) {
  current.noise = seed * 0x9E3779B97F4A7C15U;
  std::srand(seed);
}

void settleNewObjects() {
  stk::Stk::clear_alertList();
  std::srand(stk::rand());
}

void setUpToolkit(const std::string& waveFolder) {
  static std::once_flag once;
  std::call_once(once, [&] {
    stk::Stk::showWarnings(false);
    stk::Stk::printErrors(false);
    stk::Stk::setRawwavePath(waveFolder);
    ErrorStream::divert();
    // Runs before STK frees its tables, and keeps the pool out of them from then on.
    std::atexit([] { rateGate.enter(Gate::kAlone); });
  });
}

}  // namespace ossicle::toolkit

// The high bits of a 64-bit linear congruential generator, with Knuth's constants.
int stk::rand() {
  uint64_t& state = ossicle::toolkit::current.noise;
  state = state * 6364136223846793005U + 1442695040888963407U;
  return static_cast<int>(state >> 33) & RAND_MAX;
}
