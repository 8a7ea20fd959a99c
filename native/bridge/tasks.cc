#include "bridge/tasks.h"

#include <condition_variable>
#include <list>
#include <mutex>
#include <optional>

#include "bridge/addon.h"

namespace ossicle {

// The tasks of one JavaScript thread. It keeps the event loop alive only while some are unfinished.
class TaskQueue : public std::enable_shared_from_this<TaskQueue> {
 public:
  explicit TaskQueue(Napi::Env env) {
    const auto deliver = [](napi_env env, napi_value, void* queue, void* entry) {
      if (env) static_cast<TaskQueue*>(queue)->settle(env, *static_cast<Entry*>(entry));
    };
    const napi_status status = napi_create_threadsafe_function(env, nullptr, nullptr, Napi::String::New(env, "ossicle"),
                                                               0, 1, nullptr, nullptr, this, deliver, &notifier_);
    if (status != napi_ok) throw Napi::Error::New(env);
    napi_unref_threadsafe_function(env, notifier_);
    napi_add_env_cleanup_hook(env, onExit, this);
  }

  Napi::Value start(Napi::Env env, Strand& strand, std::unique_ptr<Task> task, Napi::Value keepAlive) {
    // Hooks run last to first. This one must precede those that free the notifier and either binary's AddonState.
    napi_remove_env_cleanup_hook(env, onExit, this);
    napi_add_env_cleanup_hook(env, onExit, this);
    Entry& entry = entries_.emplace_back(env, std::move(task));
    entry.place = std::prev(entries_.end());
    try {
      if (!keepAlive.IsEmpty() && keepAlive.IsObject())
        entry.keepAlive = Napi::Persistent(keepAlive.As<Napi::Object>());
      strand.post([queue = shared_from_this(), &entry] { queue->execute(entry); });
    } catch (...) {
      entries_.pop_back();
      throw;
    }
    if (entries_.size() == 1) napi_ref_threadsafe_function(env, notifier_);
    return entry.deferred.Promise();
  }

 private:
  struct Entry {
    Entry(Napi::Env env, std::unique_ptr<Task> work) : task(std::move(work)), deferred(env) {}

    std::unique_ptr<Task> task;
    Napi::Promise::Deferred deferred;
    Napi::ObjectReference keepAlive;
    std::optional<Failure> failure;
    std::list<Entry>::iterator place;
  };

  static void onExit(void* queue) { static_cast<TaskQueue*>(queue)->shutDown(); }

  // On the pool. Once the queue is closed the entry no longer exists.
  void execute(Entry& entry) {
    std::unique_lock lock(mutex_);
    if (closed_) return;
    running_++;
    lock.unlock();
    try {
      entry.task->work();
    } catch (...) {
      entry.failure = currentFailure();
    }
    napi_call_threadsafe_function(notifier_, &entry, napi_tsfn_nonblocking);
    lock.lock();
    if (--running_ == 0) stopped_.notify_all();
  }

  void settle(Napi::Env env, Entry& entry) {
    if (closed_) return;
    try {
      try {
        if (entry.failure) throw Failure(*entry.failure);
        entry.deferred.Resolve(entry.task->result(env));
      } catch (...) {
        entry.deferred.Reject(toError(env, currentFailure()));
      }
    } catch (const Napi::Error&) {
      // The thread is being terminated, so nobody is left to tell.
    }
    entries_.erase(entry.place);
    if (entries_.empty()) napi_unref_threadsafe_function(env, notifier_);
  }

  // The thread's buffers are about to be freed: drop the work that has not started, and wait for the rest.
  void shutDown() {
    std::unique_lock lock(mutex_);
    closed_ = true;
    stopped_.wait(lock, [this] { return running_ == 0; });
    lock.unlock();
    entries_.clear();
  }

  napi_threadsafe_function notifier_ = nullptr;
  std::list<Entry> entries_;
  std::mutex mutex_;
  std::condition_variable stopped_;
  int running_ = 0;
  bool closed_ = false;
};

Napi::Value startTask(Napi::Env env, Strand& strand, std::unique_ptr<Task> task, Napi::Value keepAlive) {
  std::shared_ptr<TaskQueue>& tasks = AddonState::of(env).tasks;
  if (!tasks) tasks = std::make_shared<TaskQueue>(env);
  return tasks->start(env, strand, std::move(task), keepAlive);
}

}  // namespace ossicle
