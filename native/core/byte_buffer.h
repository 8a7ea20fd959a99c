#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

#include "core/view.h"

namespace ossicle {

// Growing, uninitialised memory that can be handed to JavaScript without a copy.
class ByteBuffer {
 public:
  // Far above any real batch, so reaching it means that the input lied about its sizes.
  static constexpr size_t kMaxBytes = size_t{1} << 29;

  uint8_t* data() const { return memory_.get(); }
  size_t size() const { return size_; }

  // Makes room for `bytes` more and returns where they go. Earlier pointers become invalid.
  uint8_t* reserve(size_t bytes) {
    require(bytes <= kMaxBytes - size_, "one batch of audio would be larger than 512 MiB", Code::kLimit);
    if (!memory_ || size_ + bytes > capacity_) {
      const size_t capacity = std::max({size_ + bytes, capacity_ * 2, size_t{64}});
      auto* grown = static_cast<uint8_t*>(std::realloc(memory_.get(), capacity));
      if (!grown) throw std::bad_alloc();
      static_cast<void>(memory_.release());  // NOLINT(bugprone-unused-return-value): realloc took it
      memory_.reset(grown);
      capacity_ = capacity;
    }
    return data() + size_;
  }

  // Keeps `bytes` of what was reserved.
  void commit(size_t bytes) {
    require(bytes <= capacity_ - size_, "more was written than was reserved", Code::kState);
    size_ += bytes;
  }

  void append(ByteView bytes) {
    if (bytes.empty()) return;
    std::memcpy(reserve(bytes.size), bytes.data, bytes.size);
    commit(bytes.size);
  }

  // Keeps the memory for what comes next.
  void clear() { size_ = 0; }

  // The caller now owns the memory, and frees it with std::free.
  uint8_t* release() {
    size_ = capacity_ = 0;
    return memory_.release();
  }

 private:
  static void freeBytes(uint8_t* bytes) { std::free(bytes); }

  Owned<uint8_t, freeBytes> memory_;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace ossicle
