// What the tables of classes are written with.
#pragma once

#include <cstdlib>
#include <type_traits>
#include <utility>

#include "stk/unit.h"

namespace ossicle::toolkit {

constexpr Parameter number(const char* name, double lowest, double highest) {
  return {name, Kind::kNumber, lowest, highest};
}
constexpr Parameter integer(const char* name, double lowest, double highest) {
  return {name, Kind::kInteger, lowest, highest};
}
constexpr Parameter positive(const char* name, double highest) { return {name, Kind::kNumber, 0, highest, true}; }
constexpr Parameter fraction(const char* name) { return number(name, 0, 1); }
constexpr Parameter flag(const char* name) { return {name, Kind::kFlag}; }

// Wide enough for any real use, and small enough that products of a few stay finite.
constexpr double kHuge = 1e30;
constexpr Parameter anyNumber(const char* name) { return number(name, -kHuge, kHuge); }

// 128 MiB of delay line: nearly six minutes at 48 kHz.
constexpr double kMaxDelayFrames = 1 << 24;

constexpr Parameter kFrequency = number("frequency", 0, Parameter::kNyquist);
constexpr Parameter kPitch = positive("frequency", Parameter::kNyquist);
constexpr Parameter kSignedFrequency = number("frequency", -Parameter::kNyquist, Parameter::kNyquist);
constexpr Parameter kStableRadius = {"radius", Kind::kNumber, 0, 1, false, true};
constexpr Parameter kChannel = integer("channel", 0, 255).orElse(0);

template <typename T>
decltype(auto) fromValue(const Value& value) {
  using Plain = std::decay_t<T>;
  if constexpr (std::is_arithmetic_v<Plain>) {
    return static_cast<Plain>(value.number);
  } else if constexpr (std::is_same_v<Plain, std::vector<double>>) {
    return (value.list);
  } else if constexpr (std::is_same_v<Plain, std::shared_ptr<Unit>>) {
    return (value.unit);
  } else {
    return (value.text);
  }
}

template <typename T>
Value toValue(T result) {
  Value value;
  if constexpr (std::is_arithmetic_v<T>) {
    value.kind = std::is_same_v<T, bool> ? Kind::kFlag : Kind::kNumber;
    value.number = static_cast<double>(result);
  } else {
    value.kind = Kind::kList;
    value.list.assign(result.begin(), result.end());
  }
  return value;
}

template <auto function, typename Object, typename... Parameters, size_t... kIndex>
Value invokeWith(stk::Stk& base, [[maybe_unused]] const Values& arguments, std::index_sequence<kIndex...> /*order*/) {
  auto& object = static_cast<Object&>(base);
  const auto call = [&] {
    if constexpr (std::is_member_function_pointer_v<decltype(function)>) {
      return (object.*function)(fromValue<Parameters>(arguments.at(kIndex))...);
    } else {
      return function(object, fromValue<Parameters>(arguments.at(kIndex))...);
    }
  };
  if constexpr (std::is_void_v<decltype(call())>) {
    call();
    return {};
  } else {
    return toValue(call());
  }
}

template <typename Object, typename... Parameters>
struct Signature {
  template <auto function>
  static Value invoke(stk::Stk& object, const Values& arguments) {
    return invokeWith<function, Object, Parameters...>(object, arguments, std::index_sequence_for<Parameters...>());
  }
};

template <typename Result, typename Object, typename... Parameters>
Signature<Object, Parameters...> signatureOf(Result (Object::*)(Parameters...));
template <typename Result, typename Object, typename... Parameters>
Signature<Object, Parameters...> signatureOf(Result (Object::*)(Parameters...) const);
template <typename Result, typename Object, typename... Parameters>
Signature<Object, Parameters...> signatureOf(Result (*)(Object&, Parameters...));

// A method of a table: a member function, or a function that takes the object first.
template <auto function>
constexpr auto bound = &decltype(signatureOf(function))::template invoke<function>;

inline Methods operator+(Methods methods, const Methods& more) {
  methods.insert(methods.end(), more.begin(), more.end());
  return methods;
}

// How a class's `tick` is called: the samples that it takes, and whether `lastOut` has more channels than one.
template <size_t kInputCount, bool kIsWide>
struct Shape {
  static constexpr size_t kInputs = kInputCount;
  static constexpr bool kWide = kIsWide;
};
using Source = Shape<0, false>;
using WideSource = Shape<0, true>;
using Processor = Shape<1, false>;
using WideProcessor = Shape<1, true>;
using StereoProcessor = Shape<2, true>;

// The loop is compiled for each class, so that STK's `tick` is inlined in it.
template <typename T, typename TickShape>
class UnitOf : public Unit {
 public:
  template <typename... Arguments>
  explicit UnitOf(std::in_place_t /*tag*/, Arguments&&... arguments) : object_(std::forward<Arguments>(arguments)...) {}

  // Several of STK's constructors leave members unset.
  static void* operator new(size_t bytes) {
    void* memory = std::calloc(1, bytes);
    if (!memory) throw std::bad_alloc();
    return memory;
  }
  static void operator delete(void* memory) { std::free(memory); }

  stk::Stk& object() override { return object_; }
  size_t channelsIn() const override { return TickShape::kInputs; }
  size_t channelsOut() const override { return TickShape::kWide ? object_.channelsOut() : 1; }
  void run(const Block<float>& block) override { loop(block); }
  void run(const Block<double>& block) override { loop(block); }
  std::shared_ptr<Unit> copy() const override;

 protected:
  T object_;

 private:
  template <typename Sample>
  void loop(Block<Sample> block) {
    for (size_t frame = 0; frame < block.frames; frame++) {
      [[maybe_unused]] const Sample* in = block.in + frame * block.inStride;
      Sample* out = block.out + frame * block.outStride;
      if constexpr (TickShape::kInputs == 0) {
        out[0] = static_cast<Sample>(object_.tick());
      } else if constexpr (TickShape::kInputs == 1) {
        out[0] = static_cast<Sample>(object_.tick(in[0]));
      } else {
        out[0] = static_cast<Sample>(object_.tick(in[0], block.inputs > 1 ? in[1] : 0));
      }
      if constexpr (TickShape::kWide) {
        for (unsigned channel = 1; channel < block.outputs; channel++) {
          out[channel] = static_cast<Sample>(object_.lastOut(channel));
        }
      }
    }
  }
};

// Takes ownership. STK's destructors search a list that constructors on other threads write to.
inline std::shared_ptr<Unit> adopt(Unit* unit) {
  return {unit, [](Unit* owned) {
            const LibraryLock lock;
            delete owned;
          }};
}

template <typename T, typename TickShape>
std::shared_ptr<Unit> UnitOf<T, TickShape>::copy() const {
  if constexpr (TickShape::kInputs == 0) {
    throw Failure(Code::kInvalidArgument, "only a filter, a delay or an effect can filter audio");
  } else {
    return adopt(new UnitOf(*this));
  }
}

template <typename Holder, typename... Parameters, size_t... kIndex>
std::shared_ptr<Unit> makeWith([[maybe_unused]] const Values& arguments, std::index_sequence<kIndex...> /*order*/) {
  return adopt(new Holder(std::in_place, fromValue<Parameters>(arguments.at(kIndex))...));
}

// A constructor of a table, with the types of its parameters.
template <typename T, typename TickShape, typename... Parameters>
std::shared_ptr<Unit> make(const Values& arguments) {
  return makeWith<UnitOf<T, TickShape>, Parameters...>(arguments, std::index_sequence_for<Parameters...>());
}

// `lastOut(channel)`, which STK does not check.
template <typename T>
double lastOutOf(T& object, unsigned channel) {
  checkRange("channel", channel, 0, object.channelsOut() - 1.0);
  return object.lastOut(channel);
}

}  // namespace ossicle::toolkit
