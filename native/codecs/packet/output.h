#pragma once

#include <vector>

#include "core/writers.h"

namespace ossicle {

// The sample types keep the numbers of SampleType.
enum class ArrayType : uint32_t { kInt16, kInt32, kFloat32, kBytes = 4 };

template <typename T>
constexpr ArrayType kArrayTypeOf = sizeof(T) == 1 ? ArrayType::kBytes : static_cast<ArrayType>(kSampleTypeOf<T>);

constexpr size_t elementBytes(ArrayType type) {
  return type == ArrayType::kBytes ? 1 : sampleBytes(static_cast<SampleType>(type));
}

// The memory of a typed array. `size` counts elements.
struct Array {
  void* data = nullptr;
  size_t size = 0;
  ArrayType type = ArrayType::kBytes;

  size_t byteSize() const { return size * elementBytes(type); }

  ByteView bytes() const {
    require(type == ArrayType::kBytes, "expected a Uint8Array");
    require(size <= ByteBuffer::kMaxBytes, "a packet cannot be larger than 512 MiB", Code::kLimit);
    return {static_cast<const uint8_t*>(data), size};
  }

  Samples samples() const {
    require(type != ArrayType::kBytes, "expected an array of samples");
    return {data, size, static_cast<SampleType>(type)};
  }
};

// One packet, or one block of audio, of a call's output. lib/codecs/packet/native.ts reads these as rows of a table.
struct Piece {
  // In bytes or in samples.
  uint32_t size;
  uint32_t frames;
  uint32_t sampleRate;
  uint32_t channels;
  uint32_t concealed;
};

// Where a call writes: the caller's own array, or a buffer that grows.
class PacketOutput {
 public:
  PacketOutput(const Array& array, std::vector<Piece>& pieces) : array_(array), pieces_(pieces) {}
  PacketOutput(ByteBuffer& buffer, ArrayType type, std::vector<Piece>& pieces)
      : array_{nullptr, ByteBuffer::kMaxBytes / elementBytes(type), type}, buffer_(&buffer), pieces_(pieces) {}

  ArrayType type() const { return array_.type; }
  // In elements.
  size_t room() const { return array_.size - used_; }
  // The bytes of packets, or the frames of audio, written so far.
  size_t count() const { return count_; }

  // Room for `size` elements, valid until the next call. Nothing counts until it is committed.
  template <typename T>
  T* reserve(size_t size) {
    require(kArrayTypeOf<T> == array_.type, "out has the wrong type");
    if (buffer_) return reinterpret_cast<T*>(buffer_->reserve(size * sizeof(T)));
    if (size > room()) refuse(size);
    return static_cast<T*>(array_.data) + used_;
  }

  void commitPacket(size_t bytes, size_t frames = 0) {
    commit({static_cast<uint32_t>(bytes), static_cast<uint32_t>(frames), 0, 0, 0}, bytes);
  }

  void commitAudio(size_t frames, const AudioFormat& format, bool concealed = false) {
    commit({static_cast<uint32_t>(frames * format.channels), static_cast<uint32_t>(frames), format.sampleRate,
            format.channels, concealed},
           frames);
  }

  // Makes one block of the last two, which have the same format.
  void joinLastPieces() {
    const Piece last = pieces_.back();
    pieces_.pop_back();
    pieces_.back().size += last.size;
    pieces_.back().frames += last.frames;
    pieces_.back().concealed |= last.concealed;
  }

  void writePacket(ByteView packet, size_t frames = 0);
  // Converts to the output's type. An Int32Array gets values of `int32Bits`.
  void writeAudio(Samples samples, const AudioFormat& format, bool concealed = false, int int32Bits = 32);
  // Throws as `reserve` would, for a codec that must know before it changes its state.
  void requireRoom(size_t size) const {
    if (size > room()) refuse(size);
  }

 private:
  [[noreturn]] void refuse(size_t size) const;

  void commit(const Piece& piece, size_t count) {
    if (buffer_) buffer_->commit(piece.size * elementBytes(array_.type));
    used_ += piece.size;
    count_ += count;
    pieces_.push_back(piece);
  }

  Array array_;
  ByteBuffer* buffer_ = nullptr;
  std::vector<Piece>& pieces_;
  size_t used_ = 0;
  size_t count_ = 0;
};

}  // namespace ossicle
