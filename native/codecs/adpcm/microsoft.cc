// Microsoft ADPCM. A block's header has four fields, each for every channel in turn: the choice of predictor,
// the step, the second sample and the first. The codes follow, interleaved, with the high half of a byte first.
#include <array>
#include <cstdlib>

#include "codecs/adpcm/words.h"
#include "codecs/decoder.h"
#include "codecs/encoder.h"

namespace ossicle {
namespace {

constexpr size_t kHeaderBytes = 7;
constexpr int kUnit = 256;
constexpr int kMinStep = 16;
// Only a damaged block gets here. Beyond it, the next product would overflow.
constexpr int kMaxStep = INT32_MAX / 768;
constexpr int kStepScales[16] = {230, 230, 230, 230, 307, 409, 512, 614, 768, 614, 512, 409, 307, 230, 230, 230};

// The weights of the last sample and of the one before.
using Weights = std::array<int64_t, 2>;

// From `coefficients`, a list of pairs.
std::vector<Weights> weightsFrom(const Params& params) {
  const auto& list = params.list("coefficients");
  std::vector<Weights> pairs;
  for (size_t i = 0; i + 1 < list.size(); i += 2) {
    require(std::abs(list[i]) <= 32768 && std::abs(list[i + 1]) <= 32768, "adpcm: a coefficient is out of range");
    pairs.push_back({static_cast<int64_t>(list[i]), static_cast<int64_t>(list[i + 1])});
  }
  require(!pairs.empty(), "adpcm: there are no coefficients", Code::kMalformed);
  return pairs;
}

struct Predictor {
  Weights weights;
  int step;
  int last;
  int beforeLast;

  int64_t predict() const { return (last * weights[0] + beforeLast * weights[1]) / kUnit; }

  int16_t expand(int code) {
    const int16_t sample = saturate16(predict() + ((code ^ 8) - 8) * step);
    beforeLast = std::exchange(last, sample);
    step = std::clamp(kStepScales[code] * step / kUnit, kMinStep, kMaxStep);
    return sample;
  }

  int compress(int target) {
    const auto error = static_cast<int>(target - predict());
    const int code = std::clamp((error + (error < 0 ? -step : step) / 2) / step, -8, 7) & 15;
    expand(code);
    return code;
  }
};

class MsAdpcmDecoder : public Decoder {
 public:
  explicit MsAdpcmDecoder(const Params& params) : Decoder(params), weights_(weightsFrom(params)) {}

 private:
  bool decode(const Packet& packet, PcmWriter& out) override {
    const size_t channels = format_.channels;
    const uint8_t* in = packet.bytes.data;
    if (packet.bytes.size < kHeaderBytes * channels || packet.frames < 2) return false;
    if (packet.frames > 2 + 2 * (packet.bytes.size - kHeaderBytes * channels) / channels) return false;
    if (*std::max_element(in, in + channels) >= weights_.size()) return false;
    auto* pcm = out.append<int16_t>(packet.frames, format_);
    const uint8_t* codes = in + kHeaderBytes * channels;
    for (size_t channel = 0; channel < channels; channel++) {
      const auto field = [&](size_t index) { return load16(in + channels + 2 * (index * channels + channel)); };
      Predictor predictor{weights_[in[channel]], field(0), field(1), field(2)};
      pcm[channel] = field(2);
      pcm[channels + channel] = field(1);
      for (size_t at = channel; at < (packet.frames - 2) * channels; at += channels) {
        pcm[2 * channels + at] = predictor.expand((codes[at / 2] >> (at % 2 ? 0 : 4)) & 15);
      }
    }
    return true;
  }

  const std::vector<Weights> weights_;
};

class MsAdpcmEncoder : public FramedEncoder<int16_t> {
 public:
  explicit MsAdpcmEncoder(const Params& params) : FramedEncoder(params), weights_(weightsFrom(params)) {
    setFraming(params.integer("packetFrames", 4, 65535), 0);
    require(packetFrames_ % 2 == 0, "adpcm: a block holds an even number of frames");
  }

 private:
  void encodePacket(const int16_t* pcm, PacketWriter& out) override {
    const size_t channels = format_.channels;
    const size_t codeCount = (packetFrames_ - 2) * channels;
    const size_t bytes = kHeaderBytes * channels + codeCount / 2;
    uint8_t* block = out.reserve(bytes);
    std::fill_n(block, bytes, 0);
    uint8_t* codes = block + kHeaderBytes * channels;
    for (size_t channel = 0; channel < channels; channel++) {
      const int16_t* samples = pcm + channel;
      const size_t choice = bestWeights(samples);
      Predictor predictor{weights_[choice], kMinStep, samples[channels], samples[0]};
      // The step starts where the first error takes a code of the middle size.
      predictor.step = std::max<int>(kMinStep, saturate16(std::abs(samples[2 * channels] - predictor.predict()) / 4));
      block[channel] = static_cast<uint8_t>(choice);
      const int fields[] = {predictor.step, predictor.last, predictor.beforeLast};
      for (size_t index = 0; index < 3; index++) {
        store16(block + channels + 2 * (index * channels + channel), fields[index]);
      }
      for (size_t at = channel; at < codeCount; at += channels) {
        codes[at / 2] |= predictor.compress(pcm[2 * channels + at]) << (at % 2 ? 0 : 4);
      }
    }
    out.commit(bytes, packetFrames_);
  }

  // The weights that leave the least squared error over the block, found from its correlations.
  size_t bestWeights(const int16_t* samples) const {
    int64_t energy = 0;
    int64_t lag1 = 0;
    int64_t lag2 = 0;
    for (size_t step = format_.channels, at = 2 * step; at < packetFrames_ * step; at += step) {
      energy += samples[at] * samples[at];
      lag1 += samples[at] * samples[at - step];
      lag2 += samples[at] * samples[at - 2 * step];
    }
    const auto error = [&](const Weights& weights) {
      const double a = static_cast<double>(weights[0]) / kUnit;
      const double b = static_cast<double>(weights[1]) / kUnit;
      return (a * a + b * b) * energy + 2 * a * (b - 1) * lag1 - 2 * b * lag2;
    };
    const auto isBetter = [&](const Weights& one, const Weights& other) { return error(one) < error(other); };
    return std::min_element(weights_.begin(), weights_.end(), isBetter) - weights_.begin();
  }

  const std::vector<Weights> weights_;
};

const bool kRegistered =
    registerStage<MsAdpcmDecoder>("adpcm_ms-decoder") && registerStage<MsAdpcmEncoder>("adpcm_ms-encoder");

}  // namespace
}  // namespace ossicle
