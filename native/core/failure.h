#pragma once

#include <stdexcept>
#include <string>

namespace ossicle {

// The codes of OssicleError.
enum class Code { kInvalidArgument, kMalformed, kUnsupported, kLimit, kIo, kState };

const char* codeName(Code code);

// What native code throws. The bridge turns it into an OssicleError.
class Failure : public std::runtime_error {
 public:
  Failure(Code code, const std::string& message) : std::runtime_error(message), code_(code) {}
  Code code() const { return code_; }

 private:
  Code code_;
};

// For use inside a catch block: whatever is being handled, as a Failure.
Failure currentFailure();

inline void require(bool holds, const char* message, Code code = Code::kInvalidArgument) {
  if (!holds) throw Failure(code, message);
}

}  // namespace ossicle
