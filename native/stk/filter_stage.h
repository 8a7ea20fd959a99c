#pragma once

#include "stk/unit.h"

namespace ossicle::toolkit {

// A copy of a filter that nothing changes, for the "stk-filter" stage to copy again for each channel.
// A stage's settings are only numbers, so it finds the pattern by `id` for as long as the pattern lives.
class Pattern {
 public:
  explicit Pattern(const Unit& unit);
  ~Pattern();
  Pattern(const Pattern&) = delete;
  Pattern& operator=(const Pattern&) = delete;

  double id() const { return id_; }

 private:
  double id_;
};

}  // namespace ossicle::toolkit
