#pragma once

#include <deque>
#include <functional>
#include <memory>

namespace ossicle {

// A queue of work on the process's one thread pool. Its items run in order, never two at once.
// Strands take turns item by item, so a long job does not hold up a short one.
class Strand : public std::enable_shared_from_this<Strand> {
 public:
  // `work` must not throw.
  void post(std::function<void()> work);

 private:
  friend class Pool;

  // Both are guarded by the pool's lock.
  std::deque<std::function<void()>> queue_;
  bool scheduled_ = false;
};

// The most threads that the pool will start. They start when needed, and never keep the process alive.
void setPoolSize(int threads);

}  // namespace ossicle
