#include "stk/unit.h"

#include <algorithm>

#include "core/simd.h"

namespace ossicle::toolkit {
namespace {

constexpr size_t kMaxListItems = size_t{1} << 20;

// Never destroyed: the pool may still be running when the process exits.
std::vector<ClassSpec>& table() {
  static auto* const all = new std::vector<ClassSpec>();
  return *all;
}

std::string show(double number) {
  if (std::isnan(number)) return "NaN";
  if (std::isinf(number)) return number < 0 ? "-Infinity" : "Infinity";
  std::ostringstream text;
  text.precision(10);
  text << number;
  return text.str();
}

struct Range {
  explicit Range(const Parameter& of)
      : parameter(of),
        lowest(std::isinf(of.lowest) ? -stk::Stk::sampleRate() / 2 : of.lowest),
        highest(std::isinf(of.highest) ? stk::Stk::sampleRate() / 2 : of.highest) {}

  bool holds(double value) const {
    return (parameter.excludesLowest ? value > lowest : value >= lowest) &&
           (parameter.excludesHighest ? value < highest : value <= highest) &&
           (parameter.kind != Kind::kInteger || value == std::floor(value));
  }

  std::string text() const {
    return (parameter.excludesLowest ? "from above " : "from ") + show(lowest) +
           (parameter.excludesHighest ? " to below " : " to ") + show(highest);
  }

  const Parameter& parameter;
  double lowest;
  double highest;
};

std::string expectation(const Parameter& parameter) {
  switch (parameter.kind) {
    case Kind::kNumber:
      return "a number " + Range(parameter).text();
    case Kind::kInteger:
      return "an integer " + Range(parameter).text();
    case Kind::kList:
      return "an array of 1 to " + std::to_string(kMaxListItems) + " numbers " + Range(parameter).text();
    case Kind::kFlag:
      return "true or false";
    case Kind::kText:
      return "a string";
    case Kind::kUnit:
      return "an STK object";
    default:
      return "an array of samples";
  }
}

[[noreturn]] void refuse(const Parameter& parameter, const std::string& got) {
  throw Failure(Code::kInvalidArgument,
                std::string(parameter.name) + " must be " + expectation(parameter) + ", got " + got);
}

void checkArgument(const Parameter& parameter, Value& value) {
  if (value.kind == Kind::kNone && value.text.empty()) {
    if (!parameter.optional) refuse(parameter, "nothing");
    value.number = parameter.fallback;
    if (parameter.kind == Kind::kList) value.list = {parameter.fallback};
    return;
  }
  const Kind wanted = parameter.kind == Kind::kInteger   ? Kind::kNumber
                      : parameter.kind == Kind::kSamples ? Kind::kList
                                                         : parameter.kind;
  if (value.kind != wanted) {
    refuse(parameter, value.kind == Kind::kNumber ? show(value.number)
                      : value.kind == Kind::kText ? "a string"
                                                  : value.text);
  }
  const Range range(parameter);
  if (wanted == Kind::kNumber && !range.holds(value.number)) refuse(parameter, show(value.number));
  if (parameter.kind != Kind::kList) return;
  if (value.list.empty() || value.list.size() > kMaxListItems) {
    refuse(parameter, std::to_string(value.list.size()) + " items");
  }
  for (const double item : value.list) {
    if (!range.holds(item)) refuse(parameter, "one with " + show(item));
  }
}

void checkArguments(const std::vector<Parameter>& parameters, Values& arguments) {
  arguments.resize(parameters.size());
  for (size_t i = 0; i < parameters.size(); i++) checkArgument(parameters[i], arguments[i]);
}

// For use inside a catch block: names the class and method in whatever is being handled.
[[noreturn]] void rethrowFrom(const char* className, const char* methodName) {
  std::string place = className;
  if (methodName) place += "." + std::string(methodName, std::strcspn(methodName, "/"));
  try {
    throw;
  } catch (stk::StkError& error) {
    const stk::StkError::Type type = error.getType();
    const Code code = type == stk::StkError::FUNCTION_ARGUMENT   ? Code::kInvalidArgument
                      : type == stk::StkError::MEMORY_ALLOCATION ? Code::kLimit
                                                                 : Code::kIo;
    throw Failure(code, place + ": " + complaint() + error.getMessage());
  } catch (const Failure& failure) {
    const std::string reason = failure.what();
    throw Failure(failure.code(), place + ": " + reason + (reason.back() == '!' ? "" : "."));
  }
}

template <typename Sample>
void tickInSlices(Unit& unit, const Block<Sample>& whole) {
  // The longest that a thread at another rate waits for its turn.
  constexpr size_t kSliceFrames = 2048;
  const FlushDenormals fast;
  const Needs needs = unit.tickNeeds();
  for (size_t done = 0; done < whole.frames; done += kSliceFrames) {
    Block<Sample> slice = whole;
    slice.in += done * whole.inStride;
    slice.out += done * whole.outStride;
    slice.frames = std::min(kSliceFrames, whole.frames - done);
    const Session session(unit.context, needs);
    try {
      unit.run(slice);
    } catch (...) {
      rethrowFrom(unit.spec->name, "tick");
    }
  }
}

}  // namespace

bool registerClasses(std::vector<ClassSpec> specs) {
  for (ClassSpec& spec : specs) table().push_back(std::move(spec));
  return true;
}

const std::vector<ClassSpec>& classes() { return table(); }

const ClassSpec& findClass(const std::string& name) {
  for (const ClassSpec& spec : table()) {
    if (name == spec.name) return spec;
  }
  throw Failure(Code::kUnsupported, "stk: there is no class named " + name);
}

// A constructor's warnings are about its own first note or setting, not about the arguments, so they pass.
std::shared_ptr<Unit> makeInSession(const ClassSpec& spec, Values arguments) {
  try {
    checkArguments(spec.parameters, arguments);
    std::shared_ptr<Unit> unit = spec.make(arguments);
    unit->spec = &spec;
    settleNewObjects();
    return unit;
  } catch (...) {
    rethrowFrom(spec.name, nullptr);
  }
}

std::shared_ptr<Unit> createUnit(const ClassSpec& spec, Values arguments, double sampleRate, uint32_t seed) {
  Context context{sampleRate};
  std::shared_ptr<Unit> unit;
  {
    const Session session(context, Needs::kLibrary);
    seedNoise(seed);
    unit = makeInSession(spec, std::move(arguments));
  }
  unit->context = context;
  return unit;
}

std::shared_ptr<Unit> copyUnit(const Unit& unit) {
  Context context = unit.context;
  const Session session(context, Needs::kLibrary);
  return unit.copy();
}

Value callMethod(Unit& unit, const Method& method, Values arguments) {
  const Session session(unit.context, Needs::kLibrary);
  try {
    checkArguments(method.parameters, arguments);
    Value result = method.run(unit.object(), arguments);
    const std::string warning = complaint();
    if (!warning.empty()) throw Failure(Code::kInvalidArgument, warning.substr(0, warning.find('!')));
    return result;
  } catch (...) {
    rethrowFrom(unit.spec->name, method.name);
  }
}

void tick(Unit& unit, const Block<float>& block) { tickInSlices(unit, block); }
void tick(Unit& unit, const Block<double>& block) { tickInSlices(unit, block); }

void checkRange(const char* name, double value, double lowest, double highest) {
  if (value >= lowest && value <= highest) return;
  throw Failure(Code::kInvalidArgument,
                std::string(name) + " must be from " + show(lowest) + " to " + show(highest) + ", got " + show(value));
}

}  // namespace ossicle::toolkit
