#include "stk/midi/part.h"

#include <algorithm>
#include <utility>

namespace ossicle::toolkit {

// Makes an STK instrument behave as its patch says: in tune, at the note's level, and fading at the note's end.
class PatchVoice : public stk::Instrmnt {
 public:
  explicit PatchVoice(const Patch& patch)
      : patch_(patch),
        unit_(makeInSession(findClass(patch.instrument), {})),
        instrument_(static_cast<stk::Instrmnt&>(unit_->object())) {
    if (patch.control.number != 0) instrument_.controlChange(patch.control.number, patch.control.value);
  }

  // The blown and bowed models speak, and keep their pitch, only in a narrow range of force. So velocity is a gain.
  void noteOn(double frequency, double amplitude) override {
    constexpr double kForce = 0.8;
    constexpr double kOnsetSeconds = 0.003;
    if (isFree_) instrument_.clear();
    instrument_.noteOn(tuned(frequency), kForce);
    glideTo(patch_.gain * amplitude * amplitude, kOnsetSeconds);
    isFree_ = isReleased_ = false;
    quietFrames_ = 0;
  }

  void noteOff(double amplitude) override {
    instrument_.noteOff(amplitude);
    fadeOut(patch_.releaseSeconds);
  }

  void setFrequency(double frequency) override { instrument_.setFrequency(tuned(frequency)); }

  double tick(unsigned /*channel*/) override {
    gain_ += (target_ - gain_) * glide_;
    const double sample = instrument_.tick() * gain_;
    peak_ = std::max(peak_, std::abs(sample));
    return lastFrame_[0] = sample;
  }

  // A Voicer ticks its voices one sample at a time.
  stk::StkFrames& tick(stk::StkFrames& /*frames*/, unsigned /*channel*/) override {
    throw Failure(Code::kState, "a voice has no block form");
  }

  void fadeOut(double seconds) {
    glideTo(0, seconds);
    isReleased_ = true;
  }

  // Says, after `frames` more have been played, whether the note has died away.
  bool hasEnded(size_t frames) {
    constexpr double kInaudible = 1e-4;
    // An instrument's own level is some 15 dB below full scale.
    constexpr double kInaudibleGain = 1e-3;
    quietFrames_ = peak_ < kInaudible ? quietFrames_ + frames : 0;
    peak_ = 0;
    isFree_ = isReleased_ ? gain_ < kInaudibleGain : static_cast<double>(quietFrames_) > sampleRate() / 4;
    if (isFree_) gain_ = 0;
    return isFree_;
  }

  bool followsKey() const { return patch_.releaseSeconds > 0; }
  bool isReleased() const { return isReleased_; }

  int key = 0;
  bool isKeyDown = false;
  long tag = 0;

 private:
  // 60 dB in `seconds`.
  void glideTo(double target, double seconds) {
    target_ = target;
    glide_ = 1 - std::pow(1e-3, 1 / (seconds * sampleRate()));
  }

  // A bend can reach past what any model plays.
  double tuned(double frequency) const {
    const double period = sampleRate() / frequency * std::exp2(patch_.sharpCents / 1200) - patch_.excessSamples;
    return sampleRate() / std::clamp(period, 4.0, sampleRate() / 10);
  }

  const Patch& patch_;
  const std::shared_ptr<Unit> unit_;
  stk::Instrmnt& instrument_;
  double gain_ = 0;
  double target_ = 0;
  double glide_ = 0;
  double peak_ = 0;
  size_t quietFrames_ = 0;
  bool isFree_ = true;
  bool isReleased_ = false;
};

namespace {

enum Message { kNoteOff = 0x80, kNoteOn = 0x90, kControl = 0xB0, kProgram = 0xC0, kBend = 0xE0 };

enum Controller {
  kDataEntry = 6,
  kVolume = 7,
  kPan = 10,
  kExpression = 11,
  kDataEntryFine = 38,
  kSustain = 64,
  kOwnParameterLow = 98,
  kOwnParameterHigh = 99,
  kParameterLow = 100,
  kParameterHigh = 101,
  kAllSoundOff = 120,
  kResetControllers = 121,
  kAllNotesOff = 123,
};

constexpr int kNoParameter = 0x3FFF;
// Past either count, a note takes the oldest voice of its patch. They bound the work that a file can ask for.
constexpr size_t kVoicesPerPatch = 24;
constexpr size_t kVoicesPerPart = 32;
// Longer than any release, since the voices themselves say when they have ended.
constexpr double kMuteSeconds = 10;

}  // namespace

Part::Part(bool playsDrums) : Voicer(kMuteSeconds), playsDrums_(playsDrums), parameter_(kNoParameter) {}
Part::~Part() = default;

void Part::handle(int status, int first, int second) {
  const int message = status & 0xF0;
  if (message == kNoteOn && second > 0) return startNote(first, second);
  if (message == kControl) return control(first, second);
  if (message == kProgram) program_ = first;
  if (message == kBend && !playsDrums_) {
    bend_ = (second * 128 + first - 8192) / 8192.0;
    retune();
  }
  if (message != kNoteOn && message != kNoteOff) return;
  // Where one key was struck twice, each note-off ends the older note.
  PatchVoice* oldest = nullptr;
  for (const auto& voice : players_) {
    if (voice->isKeyDown && voice->key == first && (!oldest || voice->tag < oldest->tag)) oldest = voice.get();
  }
  if (oldest) oldest->isKeyDown = false;
  releaseKeysThatAreUp();
}

void Part::startNote(int key, int velocity) {
  const auto [patch, note] = playsDrums_ ? drumSound(key) : melodicSound(program_, key);
  if (!patch) return;
  const double pitch = patch->isPitched ? note + bendSemitones() : note;
  const long tag = noteOn(std::clamp(pitch, 0.0, 127.0), velocity, groupWithRoom(*patch));
  for (size_t i = 0; i < voices_.size(); i++) {
    if (voices_[i].tag != tag) continue;
    players_[i]->tag = tag;
    players_[i]->key = key;
    players_[i]->isKeyDown = true;
  }
}

int Part::groupWithRoom(const Patch& patch) {
  const auto group = static_cast<int>(std::find(patches_.begin(), patches_.end(), &patch) - patches_.begin());
  if (group == static_cast<int>(patches_.size())) patches_.push_back(&patch);
  size_t count = 0;
  for (const Voice& voice : voices_) {
    if (voice.group != group) continue;
    if (voice.sounding == 0) return group;
    count++;
  }
  if (count >= kVoicesPerPatch) return group;
  if (voices_.size() >= kVoicesPerPart) {
    // A voice of another patch gives way if it is free, or if this patch has none.
    const auto spare = std::min_element(voices_.begin(), voices_.end(), [](const Voice& a, const Voice& b) {
      return std::pair(a.sounding != 0, a.tag) < std::pair(b.sounding != 0, b.tag);
    });
    if (spare->sounding != 0 && count > 0) return group;
    const auto index = spare - voices_.begin();
    removeInstrument(spare->instrument);
    players_.erase(players_.begin() + index);
  }
  addInstrument(players_.emplace_back(std::make_unique<PatchVoice>(patch)).get(), group);
  return group;
}

void Part::control(int number, int value) {
  switch (number) {
    case kVolume:
      volume_ = value;
      return;
    case kPan:
      pan_ = value;
      return;
    case kExpression:
      expression_ = value;
      return;
    case kSustain:
      sustain_ = value >= 64;
      return releaseKeysThatAreUp();
    case kParameterHigh:
      parameter_ = value << 7 | (parameter_ & 0x7F);
      return;
    case kParameterLow:
      parameter_ = (parameter_ & ~0x7F) | value;
      return;
    case kOwnParameterHigh:
    case kOwnParameterLow:
      parameter_ = kNoParameter;
      return;
    case kDataEntry:
      if (parameter_ == 0) bendRangeSemitones_ = value;
      return;
    case kDataEntryFine:
      if (parameter_ == 0) bendRangeSemitones_ = std::floor(bendRangeSemitones_) + std::min(value, 99) / 100.0;
      return;
    case kAllSoundOff:
      for (const auto& voice : players_) {
        if (voice->followsKey()) noteOff(voice->tag, 64);
        voice->fadeOut(0.02);
      }
      return;
    case kResetControllers:
      expression_ = 127;
      bend_ = 0;
      parameter_ = kNoParameter;
      retune();
      return control(kSustain, 0);
    default:
      // The mode messages after "all notes off" imply it.
      if (number < kAllNotesOff) return;
      for (const auto& voice : players_) voice->isKeyDown = false;
      return releaseKeysThatAreUp();
  }
}

void Part::releaseKeysThatAreUp() {
  if (sustain_) return;
  for (const auto& voice : players_) {
    if (voice->followsKey() && !voice->isKeyDown && !voice->isReleased()) noteOff(voice->tag, 64);
  }
}

// Setting a string's frequency would undo the damping of a note that has ended.
void Part::retune() {
  for (const auto& voice : players_) {
    if (!voice->followsKey() || voice->isReleased()) continue;
    setFrequency(voice->tag, std::clamp(voice->key + bendSemitones(), 0.0, 127.0));
  }
}

void Part::play(double* stereo, size_t frames) {
  // About 5 ms for a change of volume or pan, and a high-pass at 8 Hz for the models that carry an offset.
  constexpr double kGlide = 0.004;
  constexpr double kOffsetTracking = 0.001;
  if (std::none_of(voices_.begin(), voices_.end(), [](const Voice& voice) { return voice.sounding != 0; })) {
    wasSilent_ = true;
    return;
  }
  // General MIDI's curves: volume and expression count squared, and pan keeps the power constant.
  const double level = std::pow(volume_ * expression_ / (127.0 * 127.0), 2);
  const double angle = stk::PI / 2 * std::max(pan_ - 1, 0) / 126;
  const double left = level * std::cos(angle);
  const double right = level * std::sin(angle);
  if (std::exchange(wasSilent_, false)) {
    left_ = left;
    right_ = right;
    offset_ = 0;
  }
  for (size_t frame = 0; frame < frames; frame++) {
    const double sample = tick() - offset_;
    offset_ += kOffsetTracking * sample;
    left_ += (left - left_) * kGlide;
    right_ += (right - right_) * kGlide;
    stereo[2 * frame] += left_ * sample;
    stereo[2 * frame + 1] += right_ * sample;
  }
  for (size_t i = 0; i < voices_.size(); i++) {
    if (voices_[i].sounding == 0 || !players_[i]->hasEnded(frames)) continue;
    voices_[i].sounding = 0;
    voices_[i].noteNumber = -1;
  }
}

}  // namespace ossicle::toolkit
