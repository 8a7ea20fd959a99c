#include "stk/midi/patches.h"

#include <iterator>

namespace ossicle::toolkit {
namespace {

constexpr int kBlowPosition = 11;
constexpr int kPreset = 16;

// The gains, corrections and ranges are measured at 48 kHz.
constexpr Patch kPiano = {"Rhodey", 1, 0.25};
constexpr Patch kReedPiano = {"Wurley", 1.1, 0.25};
constexpr Patch kOrgan = {"BeeThree", 0.7, 0.1};
constexpr Patch kBell = {"TubeBell", 0.7, 0};
constexpr Patch kChoir = {"FMVoices", 0.45, 0.4};
constexpr Patch kDistortion = {"HevyMetl", 0.65, 0.15};
constexpr Patch kSynthesizer = {"Moog", 0.8, 0.3, 0, 0, 0, 96, &kOrgan};
constexpr Patch kStiffString = {"StifKarp", 1.7, 0.2, 1, 0, 21, 86, &kPiano};
constexpr Patch kNylonString = {"Plucked", 1.4, 0.2, 1, 0, 21, 88, &kPiano};
constexpr Patch kHarp = {"Plucked", 1.2, 1.5, 1, 0, 21, 88, &kPiano};
constexpr Patch kMandolin = {"Mandolin", 2, 0.2, 1, -4, 21, 93, &kPiano};
constexpr Patch kSitar = {"Sitar", 2.2, 0.5, 1, 0, 21, 84, &kStiffString};
constexpr Patch kBowed = {"Bowed", 1.5, 0.3, 0, 2, 44, 75, &kSynthesizer};
constexpr Patch kClarinet = {"Clarinet", 0.28, 0.12, 0, 0, 21, 103, &kOrgan};
constexpr Patch kSaxophone = {"Saxofony", 0.24, 0.12, 1, 0, 21, 84, &kClarinet, {kBlowPosition, 45}};
constexpr Patch kFlute = {"Flute", 0.42, 0.12, 0, 28, 57, 91, &kClarinet};
constexpr Patch kBottle = {"BlowBotl", 0.5, 0.12, 0, 0, 77, 108, &kFlute};
constexpr Patch kMarimba = {"ModalBar", 3, 0, 0, 0, 36, 96, &kPiano, {kPreset, 0}};
constexpr Patch kVibraphone = {"ModalBar", 1.3, 0, 0, 0, 48, 108, &kPiano, {kPreset, 1}};
constexpr Patch kAgogo = {"ModalBar", 4, 0, 0, 0, 36, 108, &kPiano, {kPreset, 2}};
constexpr Patch kWoodBlock = {"ModalBar", 6, 0, 0, 0, 36, 108, &kPiano, {kPreset, 3}};
constexpr Patch kDrum = {"Drummer", 1.3, 0, 0, 0, 0, 127, nullptr, {}, false};
constexpr Patch kShaker = {"Shakers", 6, 0, 0, 0, 0, 127, nullptr, {}, false};

// Each row lasts until the next one's program, counted from 0. A row with a note always plays that note.
struct ProgramRange {
  int first;
  const Patch* patch;
  int note = -1;
};

// The notes that pick Drummer's samples and Shakers' kinds.
enum DrumNote { kBass = 36, kSnare = 38, kLowTom = 41, kHiHat = 42, kMidTom = 45, kRide = 46, kHighTom = 48 };
enum MetalNote { kCrash = 49, kTambourine = 54, kCowbell = 56 };
enum ShakerNote { kMaraca = 64, kCabasa, kSekere, kSleighBells = 68, kSandPaper = 70 };

constexpr ProgramRange kPrograms[] = {
    {0, &kPiano},                 // pianos
    {5, &kReedPiano},             // second electric piano
    {6, &kStiffString},           // harpsichord, clavinet
    {8, &kVibraphone},            // celesta to vibraphone
    {12, &kMarimba},              // marimba, xylophone
    {14, &kBell},                 // tubular bells
    {15, &kMandolin},             // dulcimer
    {16, &kOrgan},                // organs
    {21, &kClarinet},             // accordions, harmonica
    {24, &kNylonString},          // nylon guitar
    {25, &kStiffString},          // steel and electric guitars
    {29, &kDistortion},           // overdriven guitars
    {31, &kNylonString},          // harmonics, basses
    {38, &kSynthesizer},          // synthesised basses
    {40, &kBowed},                // violin to tremolo strings
    {45, &kNylonString},          // pizzicato
    {46, &kHarp},                 // harp
    {47, &kMarimba},              // timpani
    {48, &kBowed},                // string ensembles
    {50, &kSynthesizer},          // synthesised strings
    {52, &kChoir},                // voices
    {55, &kDistortion},           // orchestra hit
    {56, &kSaxophone},            // brass
    {62, &kSynthesizer},          // synthesised brass
    {64, &kSaxophone},            // saxophones, double reeds
    {71, &kClarinet},             // clarinet
    {72, &kFlute},                // piccolo to pan flute
    {76, &kBottle},               // bottle to ocarina
    {80, &kClarinet},             // square lead
    {81, &kSynthesizer},          // leads, pads and effects
    {104, &kSitar},               // sitar
    {105, &kMandolin},            // banjo, shamisen, koto
    {108, &kMarimba},             // kalimba
    {109, &kSaxophone},           // bagpipe
    {110, &kBowed},               // fiddle
    {111, &kSaxophone},           // shanai
    {112, &kBell},                // tinkle bell
    {113, &kAgogo},               // agogo
    {114, &kVibraphone},          // steel drums
    {115, &kWoodBlock},           // wood block
    {116, &kDrum, kLowTom},       // taiko, toms
    {119, &kDrum, kCrash},        // reverse cymbal
    {120, &kShaker, kSandPaper},  // sound effects
};

constexpr int kFirstDrum = 35;

constexpr Sound kDrums[] = {
    {&kDrum, kBass},
    {&kDrum, kBass},
    {&kWoodBlock, 79},
    {&kDrum, kSnare},  // 35 to 38
    {&kDrum, kSnare},
    {&kDrum, kSnare},
    {&kDrum, kLowTom},
    {&kDrum, kHiHat},  // 39 to 42
    {&kDrum, kLowTom},
    {&kDrum, kHiHat},
    {&kDrum, kMidTom},
    {&kDrum, kRide},  // 43 to 46
    {&kDrum, kMidTom},
    {&kDrum, kHighTom},
    {&kDrum, kCrash},
    {&kDrum, kHighTom},  // 47 to 50
    {&kDrum, kRide},
    {&kDrum, kCrash},
    {&kDrum, kRide},
    {&kDrum, kTambourine},  // 51 to 54
    {&kDrum, kCrash},
    {&kDrum, kCowbell},
    {&kDrum, kCrash},
    {&kShaker, kSekere},  // 55 to 58
    {&kDrum, kRide},
    {&kWoodBlock, 72},
    {&kWoodBlock, 67},
    {&kWoodBlock, 64},  // 59 to 62
    {&kDrum, kHighTom},
    {&kDrum, kMidTom},
    {&kDrum, kHighTom},
    {&kDrum, kMidTom},  // 63 to 66
    {&kAgogo, 81},
    {&kAgogo, 76},
    {&kShaker, kCabasa},
    {&kShaker, kMaraca},  // 67 to 70
    {&kVibraphone, 98},
    {&kVibraphone, 96},
    {&kShaker, kSandPaper},
    {&kShaker, kSekere},  // 71 to 74
    {&kWoodBlock, 96},
    {&kWoodBlock, 84},
    {&kWoodBlock, 77},
    {&kMarimba, 74},  // 75 to 78
    {&kMarimba, 62},
    {&kAgogo, 100},
    {&kVibraphone, 103},
    {&kShaker, kMaraca},  // 79 to 82
    {&kShaker, kSleighBells},
    {&kShaker, kSleighBells},
    {&kWoodBlock, 91},
    {&kDrum, kLowTom},  // 83 to 86
    {&kDrum, kLowTom},
};

}  // namespace

Sound melodicSound(int program, int note) {
  const ProgramRange* row = std::end(kPrograms) - 1;
  while (row->first > program) row--;
  if (row->note >= 0) return {row->patch, row->note};
  const Patch* patch = row->patch;
  while (note < patch->lowestNote || note > patch->highestNote) patch = patch->standIn;
  return {patch, note};
}

Sound drumSound(int note) {
  const bool isDrum = note >= kFirstDrum && note < kFirstDrum + static_cast<int>(std::size(kDrums));
  return isDrum ? kDrums[note - kFirstDrum] : Sound{nullptr, 0};
}

}  // namespace ossicle::toolkit
