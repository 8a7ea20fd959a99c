// ITU-T G.711. A code is a sign, one of eight segments that each double the step, and one of sixteen steps.
#include <array>

#include "codecs/decoder.h"
#include "codecs/encoder.h"

namespace ossicle {
namespace {

// On the 16-bit scale. It makes μ-law's segments start at powers of two.
constexpr int kMuBias = 132;
// The bits that each law inverts on the line, with the sign bit set for a negative value.
constexpr int kMuInversion = 0xff;
constexpr int kAInversion = 0xd5;
// Neither law resolves the lowest two bits of a sample.
constexpr int kUnusedBits = 2;

int16_t expand(int code, bool isALaw) {
  const int bits = code ^ (isALaw ? kAInversion : kMuInversion);
  const int segment = (bits >> 4) & 7;
  const int step = bits & 15;
  const int aMagnitude = segment == 0 ? 16 * step + 8 : (8 * step + 132) << segment;
  const int magnitude = isALaw ? aMagnitude : ((8 * step + kMuBias) << segment) - kMuBias;
  return static_cast<int16_t>(bits & 0x80 ? -magnitude : magnitude);
}

uint8_t compress(int sample, bool isALaw) {
  const int magnitude = std::min((sample < 0 ? ~sample : sample) + (isALaw ? 0 : kMuBias), 0x7fff);
  int segment = 0;
  while (magnitude >= 256 << segment) segment++;
  const int step = (magnitude >> (isALaw && segment == 0 ? 4 : segment + 3)) & 15;
  return static_cast<uint8_t>(((sample < 0 ? 0x80 : 0) | segment << 4 | step) ^ (isALaw ? kAInversion : kMuInversion));
}

class G711Decoder : public Decoder {
 public:
  explicit G711Decoder(const Params& params) : Decoder(params) {
    const bool isALaw = params.flag("aLaw");
    for (size_t code = 0; code < samples_.size(); code++) samples_[code] = expand(static_cast<int>(code), isALaw);
  }

 private:
  bool decode(const Packet& packet, PcmWriter& out) override {
    const size_t frames = packet.bytes.size / format_.channels;
    std::transform(packet.bytes.data, packet.bytes.data + frames * format_.channels,
                   out.append<int16_t>(frames, format_), [this](uint8_t code) { return samples_[code]; });
    return true;
  }

  std::array<int16_t, 256> samples_{};
};

class G711Encoder : public Encoder {
 public:
  explicit G711Encoder(const Params& params) : Encoder(params) {
    const bool isALaw = params.flag("aLaw");
    for (size_t index = 0; index < codes_.size(); index++) {
      codes_[index] = compress(static_cast<int16_t>(index << kUnusedBits), isALaw);
    }
  }

 private:
  void encode(Samples samples, PacketWriter& out) override {
    const auto pcm = samplesAs(samples, scratch_);
    std::transform(pcm.begin(), pcm.end(), out.reserve(pcm.size),
                   [this](int16_t sample) { return codes_[static_cast<uint16_t>(sample) >> kUnusedBits]; });
    out.commit(pcm.size, pcm.size / format_.channels);
  }

  std::array<uint8_t, (65536 >> kUnusedBits)> codes_{};
  std::vector<int16_t> scratch_;
};

const bool kRegistered = registerStage<G711Decoder>("g711-decoder") && registerStage<G711Encoder>("g711-encoder");

}  // namespace
}  // namespace ossicle
