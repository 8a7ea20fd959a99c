#include <stdexcept>
#include <string>

// libopus calls this when one of its own checks fails. Its version aborts the process.
extern "C" [[noreturn]] void celt_fatal(const char* message, const char* /*file*/, int /*line*/) {
  throw std::runtime_error(std::string("opus: libopus stopped itself (") + message + ")");
}
