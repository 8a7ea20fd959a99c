#include "core/params.h"

#include <cmath>

namespace ossicle {

template <typename T>
const T& Params::get(const std::string& name) const {
  const auto found = values_.find(name);
  const T* value = found == values_.end() ? nullptr : std::get_if<T>(&found->second);
  if (!value) throw Failure(Code::kInvalidArgument, name + " is missing or has the wrong type");
  return *value;
}

Params& Params::set(const std::string& name, Value value) {
  values_[name] = std::move(value);
  return *this;
}

double Params::number(const std::string& name) const {
  const double value = get<double>(name);
  if (!std::isfinite(value)) throw Failure(Code::kInvalidArgument, name + " must be a finite number");
  return value;
}

int Params::integer(const std::string& name, int lowest, int highest) const {
  const double value = number(name);
  if (value < lowest || value > highest || value != std::floor(value)) {
    throw Failure(Code::kInvalidArgument,
                  name + " must be an integer from " + std::to_string(lowest) + " to " + std::to_string(highest));
  }
  return static_cast<int>(value);
}

const std::string& Params::text(const std::string& name) const { return get<std::string>(name); }

ByteView Params::bytes(const std::string& name) const {
  const auto& value = get<Bytes>(name);
  return {value.data(), value.size()};
}

const Params::List& Params::list(const std::string& name) const { return get<List>(name); }

}  // namespace ossicle
