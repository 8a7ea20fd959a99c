// Apple Lossless. A packet is a list of elements, each with one channel or a pair.
#include "codecs/alac/predictor.h"
#include "codecs/alac/residual.h"
#include "codecs/decoder.h"

namespace ossicle::alac {
namespace {

enum Element : uint32_t { kSingle = 0, kPair = 1, kLowFrequency = 3, kData = 4, kFill = 6 };

void skipData(Bits& bits) {
  bits.skip(4);
  const bool aligned = bits.read(1) != 0;
  size_t bytes = bits.read(8);
  if (bytes == 255) bytes += bits.read(8);
  if (aligned) bits.alignToByte();
  bits.skip(8 * bytes);
}

void skipFill(Bits& bits) {
  size_t bytes = bits.read(4);
  if (bytes == 15) bytes = 14 + bits.read(8);
  bits.skip(8 * bytes);
}

// A pair is coded as a weighted mean and a difference.
void unmix(View<int32_t> left, View<int32_t> right, int32_t weight, uint32_t fractionBits) {
  for (size_t i = 0; i < left.size; i++) {
    const int32_t difference = right[i];
    right[i] = wrappingSubtract(left[i], wrappingMultiply(difference, weight) >> fractionBits);
    left[i] = wrappingAdd(right[i], difference);
  }
}

class DecoderStage : public Decoder {
 public:
  explicit DecoderStage(const Params& params)
      : Decoder(params),
        packetFrames_(params.integer("packetFrames", 1, 1 << 16)),
        sampleBits_(params.integer("bitsPerSample", 16, 32)),
        rice_{static_cast<uint32_t>(params.integer("historyGain", 0, 255)),
              static_cast<uint32_t>(params.integer("initialHistory", 0, 255)),
              std::clamp(params.integer("maxRiceBits"), 1, 31)},
        channelOrder_(params.bytes("channelOrder").begin(), params.bytes("channelOrder").end()) {
    const auto exists = [&](uint8_t channel) { return channel < format_.channels; };
    require(channelOrder_.size() == format_.channels && std::all_of(channelOrder_.begin(), channelOrder_.end(), exists),
            "alac: the channel order must name every channel");
    planes_.resize(packetFrames_ * format_.channels);
  }

 private:
  bool decode(const Packet& packet, PcmWriter& out) override {
    Bits bits(packet.bytes);
    frames_ = 0;
    for (size_t channel = 0; channel < format_.channels;) {
      const uint32_t element = bits.read(3);
      const size_t count = element == kPair ? 2 : element == kSingle || element == kLowFrequency ? 1 : 0;
      if (element == kData) {
        skipData(bits);
      } else if (element == kFill) {
        skipFill(bits);
      } else if (count == 0 || channel + count > format_.channels || !readElement(bits, channel, count)) {
        return false;
      }
      if (bits.overrun()) return false;
      channel += count;
    }
    if (sampleBits_ == 16) {
      interleave<int16_t>(out);
    } else {
      interleave<int32_t>(out);
    }
    return true;
  }

  View<int32_t> plane(size_t channel) { return {&planes_[channel * packetFrames_], frames_}; }

  bool readElement(Bits& bits, size_t first, size_t count) {
    bits.skip(4);
    if (bits.read(12) != 0) return false;
    const bool statesFrames = bits.read(1) != 0;
    const int plainBits = 8 * static_cast<int>(bits.read(2));
    const bool isVerbatim = bits.read(1) != 0;
    const size_t frames = statesFrames ? bits.read(32) : packetFrames_;
    if (frames == 0 || frames > packetFrames_ || (first > 0 && frames != frames_)) return false;
    frames_ = frames;
    if (!isVerbatim) return readPredicted(bits, first, count, plainBits);
    for (size_t i = 0; i < frames_; i++) {
      for (size_t c = 0; c < count; c++) plane(first + c)[i] = signExtend(bits.read(sampleBits_), sampleBits_);
    }
    return true;
  }

  // The low `plainBits` of each sample are stored as they are, and only the rest is predicted.
  bool readPredicted(Bits& bits, size_t first, size_t count, int plainBits) {
    // A pair's difference needs one bit more.
    const int codedBits = sampleBits_ - plainBits + static_cast<int>(count) - 1;
    if (codedBits < 1 || codedBits > 32) return false;
    const uint32_t mixFractionBits = bits.read(8);
    const int32_t mixWeight = signExtend(bits.read(8), 8);
    const bool isMixed = count == 2 && mixWeight != 0;
    if (isMixed && mixFractionBits > 31) return false;

    std::array<Predictor, 2> predictors;
    std::array<RiceSettings, 2> rice = {rice_, rice_};
    std::array<bool, 2> isTwoStage = {};
    for (size_t c = 0; c < count; c++) {
      isTwoStage[c] = bits.read(4) != 0;
      predictors[c].fractionBits = static_cast<int>(bits.read(4));
      rice[c].gain = rice_.gain * bits.read(3) / 4;
      predictors[c].order = bits.read(5);
      for (size_t tap = 0; tap < predictors[c].order; tap++) {
        predictors[c].coefficients[tap] = static_cast<int16_t>(bits.read(16));
      }
    }
    Bits lowBits = bits;
    bits.skip(frames_ * count * plainBits);
    for (size_t c = 0; c < count; c++) {
      if (!readResiduals(bits, rice[c], codedBits, plane(first + c))) return false;
      if (isTwoStage[c]) integrate(plane(first + c), codedBits);
      predict(predictors[c], plane(first + c), codedBits);
    }
    if (isMixed) unmix(plane(first), plane(first + 1), mixWeight, mixFractionBits);
    for (size_t i = 0; plainBits > 0 && i < frames_; i++) {
      for (size_t c = 0; c < count; c++) {
        int32_t& sample = plane(first + c)[i];
        sample = static_cast<int32_t>(static_cast<uint32_t>(sample) << plainBits | lowBits.read(plainBits));
      }
    }
    return true;
  }

  template <typename T>
  void interleave(PcmWriter& out) {
    const size_t channels = format_.channels;
    const int shift = 8 * sizeof(T) - sampleBits_;
    T* pcm = out.append<T>(frames_, format_);
    for (size_t channel = 0; channel < channels; channel++) {
      T* target = pcm + channelOrder_[channel];
      const View<int32_t> source = plane(channel);
      for (size_t i = 0; i < source.size; i++) {
        target[i * channels] = static_cast<T>(static_cast<uint32_t>(source[i]) << shift);
      }
    }
  }

  size_t packetFrames_;
  int sampleBits_;
  RiceSettings rice_;
  // For each channel of the stream, its index in WAVE order.
  Params::Bytes channelOrder_;
  std::vector<int32_t> planes_;
  // Of the packet at hand.
  size_t frames_ = 0;
};

const bool kRegistered = registerStage<DecoderStage>("alac-decoder");

}  // namespace
}  // namespace ossicle::alac
