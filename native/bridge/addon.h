#pragma once

#include <napi.h>

#include <cstdlib>
#include <memory>
#include <vector>

#include "core/failure.h"
#include "core/view.h"

namespace ossicle {

class TaskQueue;

// What belongs to one load of the addon: the main thread and each worker have their own.
struct AddonState {
  using Memory = Owned<void, std::free>;

  static AddonState& of(Napi::Env env) { return *env.GetInstanceData<AddonState>(); }

  // (code, message) => OssicleError
  Napi::FunctionReference makeError;
  std::shared_ptr<TaskQueue> tasks;
  // Freed with this state, which is after the last task has stopped.
  std::vector<Memory> outlivingTasks;
};

// Beside a file's bindings: `const bool kRegistered = registerExports(addExports);`
bool registerExports(void (*add)(Napi::Env env, Napi::Object exports));

Napi::Value toError(Napi::Env env, const Failure& failure);

// Runs `body`, and turns whatever it throws into a JavaScript exception.
template <typename Body>
auto guarded(Napi::Env env, const Body& body) -> decltype(body()) {
  try {
    return body();
  } catch (const Napi::Error&) {
    throw;
  } catch (...) {
    throw Napi::Error(env, toError(env, currentFailure()));
  }
}

// Exports a function, guarded.
template <Napi::Value (*function)(const Napi::CallbackInfo&)>
void exportFunction(Napi::Object exports, const char* name) {
  const auto call = [](const Napi::CallbackInfo& info) { return guarded(info.Env(), [&] { return function(info); }); };
  exports.Set(name, Napi::Function::New(exports.Env(), call, name));
}

}  // namespace ossicle
