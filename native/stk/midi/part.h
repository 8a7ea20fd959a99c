// One MIDI channel: its controllers, and a Voicer that grows as its notes need. Use it inside a session.
#pragma once

#include "stk/midi/patches.h"
#include "stk/unit.h"
// After the session's own rand().
#include <Voicer.h>

namespace ossicle::toolkit {

class PatchVoice;

class Part : private stk::Voicer {
 public:
  explicit Part(bool playsDrums);
  ~Part() override;

  // Takes a channel message. The session must have Needs::kLibrary.
  void handle(int status, int first, int second);
  // Adds to interleaved stereo.
  void play(double* stereo, size_t frames);

 private:
  void startNote(int key, int velocity);
  void control(int number, int value);
  void releaseKeysThatAreUp();
  void retune();
  int groupWithRoom(const Patch& patch);
  double bendSemitones() const { return bend_ * bendRangeSemitones_; }

  const bool playsDrums_;
  // In the order of the Voicer's own list. A patch's index is its group.
  std::vector<std::unique_ptr<PatchVoice>> players_;
  std::vector<const Patch*> patches_;
  int program_ = 0;
  int volume_ = 100;
  int expression_ = 127;
  int pan_ = 64;
  bool sustain_ = false;
  double bend_ = 0;
  double bendRangeSemitones_ = 2;
  // The number of the parameter that data entry sets; 0 is the range of the bend.
  int parameter_;
  double left_ = 0;
  double right_ = 0;
  double offset_ = 0;
  bool wasSilent_ = true;
};

}  // namespace ossicle::toolkit
