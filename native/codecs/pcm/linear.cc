// Integer and float PCM in either byte order.
#include <cstring>

#include "codecs/decoder.h"
#include "codecs/encoder.h"
#include "core/simd.h"

namespace ossicle {
namespace {

struct Storage {
  explicit Storage(const Params& params)
      : width(params.integer("bytesPerSample", 1, 8)),
        isFloat(params.flag("float")),
        bigEndian(params.flag("bigEndian")),
        signFlip(params.flag("unsigned") ? 0x80000000U : 0) {
    require(isFloat ? width == 4 || width == 8 : width <= 4, "pcm: no such sample size", Code::kUnsupported);
  }

  size_t width;
  bool isFloat;
  bool bigEndian;
  uint32_t signFlip;
};

template <size_t kWidth>
inline void unpackWidth(const uint8_t* in, size_t count, const Storage& storage, int32_t* out) {
  const bool bigEndian = storage.bigEndian;
  const uint32_t signFlip = storage.signFlip;
  for (size_t i = 0; i < count; i++, in += kWidth) {
    uint32_t value = 0;
    for (size_t byte = 0; byte < kWidth; byte++) {
      value |= uint32_t{in[bigEndian ? byte : kWidth - 1 - byte]} << (24 - 8 * byte);
    }
    out[i] = static_cast<int32_t>(value ^ signFlip);
  }
}

template <size_t kWidth>
inline void packWidth(const int32_t* in, size_t count, const Storage& storage, uint8_t* out) {
  const bool bigEndian = storage.bigEndian;
  const uint32_t signFlip = storage.signFlip >> (32 - 8 * kWidth);
  for (size_t i = 0; i < count; i++, out += kWidth) {
    const uint32_t value = static_cast<uint32_t>(in[i]) ^ signFlip;
    for (size_t byte = 0; byte < kWidth; byte++) {
      out[bigEndian ? kWidth - 1 - byte : byte] = static_cast<uint8_t>(value >> (8 * byte));
    }
  }
}

OSSICLE_VECTORIZED void unpack(const uint8_t* in, size_t count, const Storage& storage, int32_t* out) {
  if (storage.width == 1) unpackWidth<1>(in, count, storage, out);
  if (storage.width == 2) unpackWidth<2>(in, count, storage, out);
  if (storage.width == 3) unpackWidth<3>(in, count, storage, out);
  if (storage.width == 4) unpackWidth<4>(in, count, storage, out);
}

OSSICLE_VECTORIZED void pack(const int32_t* in, size_t count, const Storage& storage, uint8_t* out) {
  if (storage.width == 1) packWidth<1>(in, count, storage, out);
  if (storage.width == 2) packWidth<2>(in, count, storage, out);
  if (storage.width == 3) packWidth<3>(in, count, storage, out);
  if (storage.width == 4) packWidth<4>(in, count, storage, out);
}

// Node runs this addon on little-endian processors only.
template <typename T>
void swapIfBigEndian(const Storage& storage, T* samples, size_t count) {
  if (!storage.bigEndian) return;
  auto* bytes = reinterpret_cast<uint8_t*>(samples);
  for (size_t i = 0; i < count; i++) std::reverse(bytes + i * sizeof(T), bytes + (i + 1) * sizeof(T));
}

class PcmDecoder : public Decoder {
 public:
  explicit PcmDecoder(const Params& params) : Decoder(params), storage_(params) {}

 private:
  bool decode(const Packet& packet, PcmWriter& out) override {
    const size_t frames = packet.bytes.size / (storage_.width * format_.channels);
    if (storage_.isFloat) {
      storage_.width == 4 ? copy<float>(packet, frames, out) : copy<double>(packet, frames, out);
    } else if (storage_.width == 2 && storage_.signFlip == 0) {
      copy<int16_t>(packet, frames, out);
    } else {
      unpack(packet.bytes.data, frames * format_.channels, storage_, out.append<int32_t>(frames, format_));
    }
    return true;
  }

  template <typename T>
  void copy(const Packet& packet, size_t frames, PcmWriter& out) {
    T* samples = out.append<T>(frames, format_);
    std::memcpy(samples, packet.bytes.data, frames * format_.channels * sizeof(T));
    swapIfBigEndian(storage_, samples, frames * format_.channels);
  }

  const Storage storage_;
};

// Each block becomes one packet, which thus starts at the aligned start of the output.
class PcmEncoder : public Encoder {
 public:
  explicit PcmEncoder(const Params& params) : Encoder(params), storage_(params) {}

 private:
  void encode(Samples samples, PacketWriter& out) override {
    uint8_t* bytes = out.reserve(samples.size * storage_.width);
    if (storage_.isFloat) {
      storage_.width == 4 ? store<float>(samples, bytes) : store<double>(samples, bytes);
    } else if (storage_.width == 2 && storage_.signFlip == 0) {
      store<int16_t>(samples, bytes);
    } else {
      scratch_.resize(samples.size);
      quantizeSamples(samples, static_cast<int>(8 * storage_.width), scratch_.data());
      pack(scratch_.data(), samples.size, storage_, bytes);
    }
    out.commit(samples.size * storage_.width, samples.size / format_.channels);
  }

  template <typename T>
  void store(Samples samples, uint8_t* bytes) {
    convertSamples(samples, reinterpret_cast<T*>(bytes));
    swapIfBigEndian(storage_, reinterpret_cast<T*>(bytes), samples.size);
  }

  const Storage storage_;
  std::vector<int32_t> scratch_;
};

const bool kRegistered = registerStage<PcmDecoder>("pcm-decoder") && registerStage<PcmEncoder>("pcm-encoder");

}  // namespace
}  // namespace ossicle
