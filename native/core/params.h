#pragma once

#include <climits>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "core/view.h"

namespace ossicle {

// Named values that cross between JavaScript and a stage: settings in, readings out.
// A boolean is a number, a Uint8Array is bytes, and any other array of numbers is a list.
// A getter throws if the name is missing, or its value has another type or lies outside the range.
class Params {
 public:
  using Bytes = std::vector<uint8_t>;
  using List = std::vector<double>;
  using Value = std::variant<double, std::string, Bytes, List>;

  Params& set(const std::string& name, Value value);
  bool has(const std::string& name) const { return values_.count(name) != 0; }
  const std::map<std::string, Value>& values() const { return values_; }

  // Always finite.
  double number(const std::string& name) const;
  int integer(const std::string& name, int lowest = INT_MIN, int highest = INT_MAX) const;
  // False if missing.
  bool flag(const std::string& name) const { return has(name) && number(name) != 0; }
  const std::string& text(const std::string& name) const;
  ByteView bytes(const std::string& name) const;
  const List& list(const std::string& name) const;

 private:
  template <typename T>
  const T& get(const std::string& name) const;

  std::map<std::string, Value> values_;
};

}  // namespace ossicle
