#include "bridge/addon.h"

#include <vector>

#include "bridge/values.h"
#include "core/pool.h"

namespace ossicle {
namespace {

std::vector<void (*)(Napi::Env, Napi::Object)>& exporters() {
  static std::vector<void (*)(Napi::Env, Napi::Object)> all;
  return all;
}

// initialize(makeError, poolThreads)
Napi::Value initialize(const Napi::CallbackInfo& info) {
  require(info[0].IsFunction(), "expected a function");
  AddonState::of(info.Env()).makeError = Napi::Persistent(info[0].As<Napi::Function>());
  setPoolSize(toInteger(info[1], 1, 1024));
  return info.Env().Undefined();
}

Napi::Object load(Napi::Env env, Napi::Object exports) {
  env.SetInstanceData(new AddonState());
  exportFunction<initialize>(exports, "initialize");
  for (const auto add : exporters()) add(env, exports);
  return exports;
}

}  // namespace

bool registerExports(void (*add)(Napi::Env, Napi::Object)) {
  exporters().push_back(add);
  return true;
}

Napi::Value toError(Napi::Env env, const Failure& failure) {
  const Napi::FunctionReference& makeError = AddonState::of(env).makeError;
  if (makeError.IsEmpty()) return Napi::Error::New(env, failure.what()).Value();
  return makeError.Call({Napi::String::New(env, codeName(failure.code())), Napi::String::New(env, failure.what())});
}

NODE_API_MODULE(ossicle, load)

}  // namespace ossicle
