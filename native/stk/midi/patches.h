// Which STK instrument plays each General MIDI program and drum, and how.
#pragma once

namespace ossicle::toolkit {

struct Patch {
  const char* instrument;
  // Brings a note to the level of the other patches.
  double gain;
  // Seconds to fade by 60 dB after the note ends. With 0, the note's end is ignored and it rings out.
  double releaseSeconds;
  // Corrections of the instrument's pitch: the samples by which its period is too long, and its error in cents.
  double excessSamples = 0;
  double sharpCents = 0;
  // Outside these notes the model does not hold its pitch, and `standIn` plays.
  int lowestNote = 0;
  int highestNote = 127;
  const Patch* standIn = nullptr;
  // A control change that sets the instrument up. Number 0 is none.
  struct {
    int number;
    int value;
  } control = {0, 0};
  // Otherwise the note picks a sound, and must not be bent.
  bool isPitched = true;
};

// The patch, and the note that it is asked for. No patch means silence.
struct Sound {
  const Patch* patch;
  int note;
};

Sound melodicSound(int program, int note);
Sound drumSound(int note);

}  // namespace ossicle::toolkit
