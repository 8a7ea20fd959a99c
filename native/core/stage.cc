#include "core/stage.h"

#include <map>

namespace ossicle {
namespace {

// Never destroyed: the pool may still be running when the process exits.
std::map<std::string, StageFactory>& factories() {
  static auto* const all = new std::map<std::string, StageFactory>();
  return *all;
}

}  // namespace

bool registerStage(const char* name, StageFactory factory) { return factories().emplace(name, factory).second; }

std::unique_ptr<Stage> createStage(const std::string& name, const Params& params) {
  const auto found = factories().find(name);
  if (found == factories().end()) throw Failure(Code::kUnsupported, "the addon has no stage named " + name);
  return found->second(params);
}

}  // namespace ossicle
