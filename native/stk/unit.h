// An STK object behind one interface, and the table that says how each class is made and called.
#pragma once

#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "core/failure.h"
#include "stk/session.h"

namespace ossicle::toolkit {

class Unit;

enum class Kind { kNone, kNumber, kInteger, kFlag, kList, kText, kUnit, kSamples };

// An argument or a result.
struct Value {
  Kind kind = Kind::kNone;
  double number = 0;
  std::vector<double> list;
  // Of an argument of the wrong type, how an error shows it.
  std::string text;
  std::shared_ptr<Unit> unit;
};

using Values = std::vector<Value>;

// What one argument may be. STK checks little, so the ranges are what keeps it inside its memory and its loops short.
struct Parameter {
  // Stands for half the sample rate in `highest`, and its negative in `lowest`.
  static constexpr double kNyquist = INFINITY;

  const char* name;
  Kind kind;
  // Of a list, they bound each item.
  double lowest = 0;
  double highest = 0;
  bool excludesLowest = false;
  bool excludesHighest = false;
  bool optional = false;
  double fallback = 0;

  constexpr Parameter orElse(double value) const {
    return {name, kind, lowest, highest, excludesLowest, excludesHighest, true, value};
  }
  constexpr Parameter named(const char* other) const {
    return {other, kind, lowest, highest, excludesLowest, excludesHighest, optional, fallback};
  }
};

struct Method {
  // What follows a slash marks a form that lib/stk calls for itself, and is not shown in errors.
  const char* name;
  Value (*run)(stk::Stk& object, const Values& arguments);
  std::vector<Parameter> parameters;
};

using Methods = std::vector<Method>;

struct ClassSpec {
  const char* name;
  // Runs inside a session.
  std::shared_ptr<Unit> (*make)(const Values& arguments);
  std::vector<Parameter> parameters;
  // What `tick` needs. Every other method gets Needs::kLibrary.
  Needs tickNeeds;
  Methods methods;
};

// Part of interleaved audio: `inputs` samples of each frame are read, and `outputs` written.
template <typename Sample>
struct Block {
  const Sample* in;
  size_t inStride;
  size_t inputs;
  Sample* out;
  size_t outStride;
  size_t outputs;
  size_t frames;
};

// Belongs to one thread.
class Unit {
 public:
  virtual ~Unit() = default;
  virtual stk::Stk& object() = 0;
  virtual size_t channelsIn() const = 0;
  virtual size_t channelsOut() const = 0;
  virtual Needs tickNeeds() const { return spec->tickNeeds; }
  // These three run inside a session. Only an object that takes input can be copied.
  virtual void run(const Block<float>& block) = 0;
  virtual void run(const Block<double>& block) = 0;
  virtual std::shared_ptr<Unit> copy() const = 0;

  const ClassSpec* spec = nullptr;
  Context context;
};

// Beside a table: `const bool kRegistered = registerClasses({...});`
bool registerClasses(std::vector<ClassSpec> specs);
const std::vector<ClassSpec>& classes();
const ClassSpec& findClass(const std::string& name);

// Checks the arguments and fills in the defaults. The caller holds a session with Needs::kLibrary.
std::shared_ptr<Unit> makeInSession(const ClassSpec& spec, Values arguments);

// Each of these opens the sessions that it needs.
std::shared_ptr<Unit> createUnit(const ClassSpec& spec, Values arguments, double sampleRate, uint32_t seed);
std::shared_ptr<Unit> copyUnit(const Unit& unit);
Value callMethod(Unit& unit, const Method& method, Values arguments);
void tick(Unit& unit, const Block<float>& block);
void tick(Unit& unit, const Block<double>& block);

// Throws unless `value` is from `lowest` to `highest`.
void checkRange(const char* name, double value, double lowest, double highest);

}  // namespace ossicle::toolkit
