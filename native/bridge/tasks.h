#pragma once

#include <napi.h>

#include <memory>

#include "core/pool.h"

namespace ossicle {

// Work for the pool, with a result for JavaScript. It is made and destroyed on the JavaScript thread.
class Task {
 public:
  virtual ~Task() = default;
  // On the pool, so no JavaScript value may be touched. What it throws rejects the promise.
  virtual void work() = 0;
  // Back on the JavaScript thread.
  virtual Napi::Value result(Napi::Env env) = 0;
};

// Queues the task and returns the promise of its result. `keepAlive`, if it is an object, is not collected until then.
// A reference does not stop an ArrayBuffer from being detached, so a task reads only memory that users cannot reach.
Napi::Value startTask(Napi::Env env, Strand& strand, std::unique_ptr<Task> task, Napi::Value keepAlive = {});

}  // namespace ossicle
