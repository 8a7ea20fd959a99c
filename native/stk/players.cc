// STK's sample players, fed with audio that has already been decoded. STK's own file parsers never run.
#include "stk/table.h"
// After the session's own rand().
#include <FileLoop.h>
#include <FileWvIn.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace ossicle::toolkit {
namespace {

using namespace stk;

// Holds all the audio in STK's buffer, or a window of it that moves before STK would look outside.
// The frame after the last is the first again, for a loop to interpolate towards.
template <typename Base>
class Player final : public Base {
 public:
  static constexpr bool kLoops = std::is_same_v<Base, FileLoop>;

  Player() { unload(); }

  unsigned channelsOut() const { return this->lastFrame_.channels(); }
  double lastOut(unsigned channel) { return Base::lastOut(channel); }

  void unload() {
    file_.close();
    this->fileSize_ = 0;
    this->finished_ = true;
    this->chunking_ = false;
    // StkFrames never gives memory back, short of being destroyed.
    this->data_.~StkFrames();
    new (&this->data_) StkFrames();
    this->lastFrame_.resize(1, 1, 0);
  }

  void loadSamples(const std::vector<double>& samples, unsigned channels, double rate) {
    require(!samples.empty() && samples.size() % channels == 0, "the audio must be one or more whole frames");
    const size_t frames = samples.size() / channels;
    unload();
    this->data_.resize(frames + 1, channels);
    std::copy(samples.begin(), samples.end(), &this->data_[0]);
    std::copy_n(samples.begin(), channels, &this->data_[samples.size()]);
    peak_ = 0;
    for (const double sample : samples) peak_ = std::max(peak_, std::abs(sample));
    begin(frames, rate);
  }

  // The file holds floats in this machine's byte order.
  void loadSpool(const std::string& path, unsigned channels, double rate, size_t chunkFrames) {
    unload();
    file_.open(std::filesystem::u8path(path), std::ios::binary | std::ios::ate);
    require(file_.is_open(), "cannot open the decoded audio", Code::kIo);
    const size_t frames = static_cast<size_t>(file_.tellg()) / (sizeof(float) * channels);
    require(frames > 0, "the audio must be one or more whole frames");
    this->chunkSize_ = std::min(chunkFrames, frames + 1);
    this->data_.resize(this->chunkSize_, channels);
    chunk_.resize(this->data_.size());
    this->chunking_ = true;
    scale_ = 1;
    peak_ = NAN;
    begin(frames, rate);
  }

  bool isLoaded() const { return this->fileSize_ > 0; }
  bool isFinished() const { return this->finished_; }
  size_t size() const { return this->fileSize_; }
  double fileRate() const { return this->data_.dataRate(); }
  void setInterpolate(bool on) { this->interpolate_ = on; }

  // Backwards, a file starts from its end.
  void restart() {
    requireAudio();
    Base::reset();
    this->time_ = kLoops ? offsetFrames_ : this->rate_ < 0 ? length() - 1 : 0;
  }

  // STK interpolates only while the rate is fractional, even from a fractional position.
  void changeRate(double rate) {
    requireAudio();
    Base::setRate(rate);
    if (kLoops) this->rate_ = std::fmod(rate, length());
    interpolateIfBetweenFrames();
  }

  void changeFrequency(double frequency) { changeRate(length() * frequency / Stk::sampleRate()); }

  void advance(double frames) {
    requireAudio();
    Base::addTime(kLoops ? std::fmod(frames, length()) : frames);
    interpolateIfBetweenFrames();
  }

  void advancePhase(double cycles) { advance(cycles * length()); }

  // Kept in the position, since STK ignores its own offset when it chooses a chunk.
  void offsetPhase(double cycles) {
    const double offset = std::fmod(cycles, 1.0) * length();
    advance(offset - offsetFrames_);
    offsetFrames_ = offset;
  }

  void normalizeTo(double peak) {
    requireAudio();
    if (std::isnan(peak_)) peak_ = scanSpool();
    if (!(peak_ > 0 && std::isfinite(peak_))) return;
    const double factor = peak / peak_;
    this->data_ *= factor;
    scale_ *= factor;
    peak_ = peak;
  }

  using Base::tick;
  double tick(unsigned channel = 0) override {
    if (this->finished_) return 0;
    if (this->chunking_) followPosition();
    return Base::tick(channel);
  }

 private:
  double length() const { return static_cast<double>(this->fileSize_); }
  void requireAudio() const { require(isLoaded(), "no file is open", Code::kState); }

  void interpolateIfBetweenFrames() {
    if (this->time_ != std::floor(this->time_)) this->interpolate_ = true;
  }

  void begin(size_t frames, double rate) {
    this->lastFrame_.resize(1, this->data_.channels(), 0);
    this->data_.setDataRate(rate);
    this->fileSize_ = frames;
    this->rate_ = 1;
    offsetFrames_ = 0;
    hasChunk_ = false;
    restart();
    changeRate(rate / Stk::sampleRate());
  }

  void followPosition() {
    double& time = this->time_;
    if (kLoops) {
      while (time < 0) time += length();
      while (time >= length()) time -= length();
    } else if (time < 0 || time > length() - 1) {
      return;
    }
    const auto span = static_cast<long>(this->chunkSize_) - 1;
    if (hasChunk_ && time >= this->chunkPointer_ && time <= this->chunkPointer_ + span) return;
    const long wanted = this->rate_ < 0 ? static_cast<long>(std::ceil(time)) - span : static_cast<long>(time);
    readChunk(std::clamp(wanted, 0L, static_cast<long>(this->fileSize_) - span));
  }

  void read(size_t firstFrame, size_t frames, float* samples) {
    const size_t frameBytes = sizeof(float) * channelsOut();
    file_.clear();
    file_.seekg(static_cast<std::streamoff>(firstFrame * frameBytes));
    file_.read(reinterpret_cast<char*>(samples), static_cast<std::streamsize>(frames * frameBytes));
    require(file_.good(), "cannot read the decoded audio", Code::kIo);
  }

  void readChunk(long firstFrame) {
    const size_t frames = std::min<size_t>(this->chunkSize_, this->fileSize_ - firstFrame);
    read(firstFrame, frames, chunk_.data());
    if (frames < this->chunkSize_) read(0, 1, &chunk_[frames * channelsOut()]);
    for (size_t i = 0; i < chunk_.size(); i++) this->data_[i] = scale_ * chunk_[i];
    this->chunkPointer_ = firstFrame;
    hasChunk_ = true;
  }

  double scanSpool() {
    constexpr size_t kFrames = 16384;
    std::vector<float> samples(kFrames * channelsOut());
    float peak = 0;
    for (size_t frame = 0; frame < size(); frame += kFrames) {
      read(frame, std::min(kFrames, size() - frame), samples.data());
      for (const float sample : samples) peak = std::max(peak, std::abs(sample));
    }
    return peak;
  }

  std::ifstream file_;
  std::vector<float> chunk_;
  bool hasChunk_ = false;
  double scale_ = 1;
  double peak_ = 0;
  double offsetFrames_ = 0;
};

// FileLoop hides that it is an Stk, which the table's methods need to know.
template <typename Base>
struct Deck : Stk {
  double tick() { return player.tick(); }
  double lastOut(unsigned channel) { return player.lastOut(channel); }
  unsigned channelsOut() const { return player.channelsOut(); }

  Player<Base> player;
};

template <auto member, typename Base, typename... Parameters>
auto onPlayer(Deck<Base>& deck, Parameters... arguments) {
  return (deck.player.*member)(arguments...);
}

constexpr Parameter kChannels = integer("channels", 1, 255);
constexpr Parameter kFileRate = number("fileRate", 1, 1 << 24);
constexpr Parameter kCycles = number("cycles", -1e6, 1e6);

template <typename Base>
Methods player() {
  using P = Player<Base>;
  return {{"openFile/samples",
           bound<onPlayer<&P::loadSamples, Base, const std::vector<double>&, unsigned, double>>,
           {{"samples", Kind::kSamples}, kChannels, kFileRate}},
          {"openFile/spool",
           bound<onPlayer<&P::loadSpool, Base, const std::string&, unsigned, double, size_t>>,
           {{"path", Kind::kText}, kChannels, kFileRate, integer("chunkSize", 2, 1 << 20)}},
          {"closeFile/now", bound<onPlayer<&P::unload, Base>>, {}},
          {"isOpen", bound<onPlayer<&P::isLoaded, Base>>, {}},
          {"isFinished", bound<onPlayer<&P::isFinished, Base>>, {}},
          {"reset", bound<onPlayer<&P::restart, Base>>, {}},
          {"normalize", bound<onPlayer<&P::normalizeTo, Base, double>>, {number("peak", 1e-9, 1e9).orElse(1)}},
          {"getSize", bound<onPlayer<&P::size, Base>>, {}},
          {"getFileRate", bound<onPlayer<&P::fileRate, Base>>, {}},
          {"setRate", bound<onPlayer<&P::changeRate, Base, double>>, {number("rate", -1e9, 1e9)}},
          {"setInterpolate", bound<onPlayer<&P::setInterpolate, Base, bool>>, {flag("interpolate")}},
          {"addTime", bound<onPlayer<&P::advance, Base, double>>, {number("time", -1e15, 1e15)}},
          {"lastOut", bound<lastOutOf<Deck<Base>>>, {kChannel}}};
}

ClassSpec loop(const char* name) {
  using P = Player<FileLoop>;
  return {name,
          make<Deck<FileLoop>, WideSource>,
          {},
          Needs::kNothing,
          player<FileLoop>() +
              Methods{{"setFrequency", bound<onPlayer<&P::changeFrequency, FileLoop, double>>, {kSignedFrequency}},
                      {"addPhase", bound<onPlayer<&P::advancePhase, FileLoop, double>>, {kCycles}},
                      {"addPhaseOffset", bound<onPlayer<&P::offsetPhase, FileLoop, double>>, {kCycles}}}};
}

const bool kRegistered = registerClasses({
    {"FileWvIn", make<Deck<FileWvIn>, WideSource>, {}, Needs::kNothing, player<FileWvIn>()},
    loop("FileLoop"),
    loop("MemoryLoop"),
});

}  // namespace
}  // namespace ossicle::toolkit
