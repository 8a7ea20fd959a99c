// Prints what STK's own reader makes of a MIDI file, as JSON: the reference for MidiFileIn.
#include <MidiFileIn.h>

#include <cstdio>

int main(int /*count*/, char** arguments) {
  stk::MidiFileIn file(arguments[1]);
  std::printf("[[%d,%u,%d]", file.getFileFormat(), file.getNumberOfTracks(), file.getDivision());
  for (unsigned track = 0; track < file.getNumberOfTracks(); track++) {
    std::vector<unsigned char> event;
    for (auto ticks = file.getNextEvent(&event, track); !event.empty(); ticks = file.getNextEvent(&event, track)) {
      std::printf(",[%u,%lu,%.17g", track, ticks, file.getTickSeconds(track));
      for (const unsigned byte : event) std::printf(",%u", byte);
      std::printf("]");
    }
  }
  std::printf("]");
}
