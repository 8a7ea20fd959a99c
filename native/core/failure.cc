#include "core/failure.h"

#include <new>

namespace ossicle {

const char* codeName(Code code) {
  static constexpr const char* kNames[] = {"INVALID_ARGUMENT", "MALFORMED", "UNSUPPORTED", "LIMIT", "IO", "STATE"};
  return kNames[static_cast<int>(code)];
}

Failure currentFailure() {
  try {
    throw;
  } catch (const Failure& failure) {
    return failure;
  } catch (const std::bad_alloc&) {
    return {Code::kLimit, "out of memory"};
  } catch (const std::length_error&) {
    return {Code::kLimit, "a buffer would be larger than memory allows"};
  } catch (const std::exception& error) {
    return {Code::kState, error.what()};
  } catch (...) {
    return {Code::kState, "unknown native error"};
  }
}

}  // namespace ossicle
