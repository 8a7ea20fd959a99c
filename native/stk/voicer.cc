#include "stk/instrument.h"
// After the session's own rand().
#include <Voicer.h>

namespace ossicle::toolkit {
namespace {

using namespace stk;

// A Voicer that shares ownership of its instruments, and names apart the overloads that differ only in number type.
class OwningVoicer : public Voicer {
 public:
  explicit OwningVoicer(double decayTime) : Voicer(decayTime) {}

  Needs tickNeeds() const { return libraryVoices_ > 0 ? Needs::kLibrary : Needs::kRate; }

  void add(const std::shared_ptr<Unit>& unit, int group) {
    auto* instrument = dynamic_cast<Instrmnt*>(&unit->object());
    require(instrument != nullptr, "only an instrument can be a voice");
    require(unit->context.sampleRate == Stk::sampleRate(), "the instrument must have the voicer's sampleRate");
    require(std::count(units_.begin(), units_.end(), unit) == 0, "the instrument is already in this voicer");
    units_.push_back(unit);
    libraryVoices_ += unit->tickNeeds() == Needs::kLibrary;
    addInstrument(instrument, group);
  }

  void remove(const std::shared_ptr<Unit>& unit) {
    const auto found = std::find(units_.begin(), units_.end(), unit);
    require(found != units_.end(), "the instrument is not in this voicer");
    removeInstrument(static_cast<Instrmnt*>(&unit->object()));
    libraryVoices_ -= unit->tickNeeds() == Needs::kLibrary;
    units_.erase(found);
  }

  void noteOffByNumber(double note, double amplitude, int group) { noteOff(note, amplitude, group); }
  void noteOffByTag(long tag, double amplitude) { noteOff(tag, amplitude); }
  void tuneGroup(double note, int group) { setFrequency(note, group); }
  void tuneTag(long tag, double note) { setFrequency(tag, note); }
  void controlGroup(int number, double value, int group) { controlChange(number, value, group); }
  void controlTag(long tag, int number, double value) { controlChange(tag, number, value); }
  void bendTag(long tag, double value) { pitchBend(tag, value); }

  // STK would also bend the voices that have never played, to 0 Hz.
  void bendGroup(double value, int group) {
    for (const Voice& voice : voices_) {
      if (voice.group == group && voice.sounding != 0) pitchBend(voice.tag, value);
    }
  }

 private:
  std::vector<std::shared_ptr<Unit>> units_;
  int libraryVoices_ = 0;
};

struct VoicerUnit : UnitOf<OwningVoicer, Source> {
  using UnitOf::UnitOf;

  Needs tickNeeds() const override { return object_.tickNeeds(); }
};

std::shared_ptr<Unit> makeVoicer(const Values& arguments) {
  return makeWith<VoicerUnit, double>(arguments, std::index_sequence<0>());
}

constexpr Parameter kInstrument = {"instrument", Kind::kUnit};
constexpr Parameter kGroup = integer("group", -1e9, 1e9).orElse(0);
constexpr Parameter kTag = integer("tag", -1, 2147483647);
constexpr Parameter kNote = number("noteNumber", 0, 128);
constexpr Parameter kVelocity = number("amplitude", 0, 128);
constexpr Parameter kBend = number("value", 0, 16384);

const bool kRegistered = registerClasses({
    {"Voicer",
     makeVoicer,
     {number("decayTime", 0, 1000).orElse(0.2)},
     Needs::kRate,
     {{"addInstrument", bound<&OwningVoicer::add>, {kInstrument, kGroup}},
      {"removeInstrument", bound<&OwningVoicer::remove>, {kInstrument}},
      {"noteOn/number", bound<&Voicer::noteOn>, {kNote, kVelocity, kGroup}},
      {"noteOff/group", bound<&OwningVoicer::noteOffByNumber>, {kNote, kVelocity.orElse(64), kGroup}},
      {"noteOff/tag", bound<&OwningVoicer::noteOffByTag>, {kTag, kVelocity.orElse(64)}},
      {"setFrequency/group", bound<&OwningVoicer::tuneGroup>, {kNote, kGroup}},
      {"setFrequency/tag", bound<&OwningVoicer::tuneTag>, {kTag, kNote}},
      {"pitchBend/group", bound<&OwningVoicer::bendGroup>, {kBend, kGroup}},
      {"pitchBend/tag", bound<&OwningVoicer::bendTag>, {kTag, kBend}},
      {"controlChange/group", bound<&OwningVoicer::controlGroup>, {kControlNumber, kControlValue, kGroup}},
      {"controlChange/tag", bound<&OwningVoicer::controlTag>, {kTag, kControlNumber, kControlValue}},
      {"silence", bound<&Voicer::silence>, {}},
      {"lastOut", bound<lastOutOf<Voicer>>, {kChannel}}}},
});

}  // namespace
}  // namespace ossicle::toolkit
