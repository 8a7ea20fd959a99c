#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/failure.h"

namespace ossicle {

// A pointer and a count of elements. It owns nothing.
template <typename T>
struct View {
  T* data = nullptr;
  size_t size = 0;

  T* begin() const { return data; }
  T* end() const { return data + size; }
  bool empty() const { return size == 0; }
  T& operator[](size_t index) const { return data[index]; }

  View slice(size_t offset, size_t count) const {
    require(offset <= size && count <= size - offset, "a range lies outside its buffer");
    return {data + offset, count};
  }
};

using ByteView = View<const uint8_t>;

template <auto destroy>
struct CallsOnDelete {
  template <typename T>
  void operator()(T* state) const {
    destroy(state);
  }
};

// A C library's state with the function that frees it: Owned<OpusDecoder, opus_decoder_destroy>.
template <typename T, auto destroy>
using Owned = std::unique_ptr<T, CallsOnDelete<destroy>>;

}  // namespace ossicle
