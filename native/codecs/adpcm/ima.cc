// IMA ADPCM, in the blocks of WAV and in those of QuickTime (IMA4).
#include <cstdlib>

#include "codecs/adpcm/words.h"
#include "codecs/decoder.h"
#include "codecs/encoder.h"

namespace ossicle {
namespace {

constexpr int kMaxIndex = 88;
constexpr int kSteps[kMaxIndex + 1] = {
    7,    8,     9,     10,    11,    12,    13,    14,    16,    17,    19,    21,    23,    25,   28,
    31,   34,    37,    41,    45,    50,    55,    60,    66,    73,    80,    88,    97,    107,  118,
    130,  143,   157,   173,   190,   209,   230,   253,   279,   307,   337,   371,   408,   449,  494,
    544,  598,   658,   724,   796,   876,   963,   1060,  1166,  1282,  1411,  1552,  1707,  1878, 2066,
    2272, 2499,  2749,  3024,  3327,  3660,  4026,  4428,  4871,  5358,  5894,  6484,  7132,  7845, 8630,
    9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767};

// How a code's magnitude moves the index, for codes of 2 to 5 bits.
constexpr int kIndexChanges[4][16] = {
    {-1, 2}, {-1, -1, 1, 2}, {-1, -1, -1, -1, 2, 4, 6, 8}, {-1, -1, -1, -1, -1, -1, -1, -1, 1, 2, 4, 6, 8, 10, 13, 16}};

// A WAV block has a header for each channel, and then the channels take turns word by word.
constexpr size_t kWordBytes = 4;

struct Predictor {
  int sample = 0;
  int index = 0;

  template <int kBits>
  int16_t expand(int code) {
    constexpr int kSign = 1 << (kBits - 1);
    const int step = kSteps[index];
    int difference = step >> (kBits - 1);
    for (int bit = 0; bit < kBits - 1; bit++) difference += ((code >> bit) & 1) * (step >> (kBits - 2 - bit));
    sample = saturate16(sample + (code & kSign ? -difference : difference));
    index = std::clamp(index + kIndexChanges[kBits - 2][code & (kSign - 1)], 0, kMaxIndex);
    return static_cast<int16_t>(sample);
  }

  int compress(int target) {
    const int difference = target - sample;
    const int code = std::min(7, 4 * std::abs(difference) / kSteps[index]) | (difference < 0 ? 8 : 0);
    expand<4>(code);
    return code;
  }
};

// Where a channel's byte lies, counting from its header.
size_t wavOffset(size_t byte, size_t channels) { return byte / kWordBytes * kWordBytes * channels + byte % kWordBytes; }

class ImaWavDecoder : public Decoder {
 public:
  explicit ImaWavDecoder(const Params& params) : Decoder(params), codeBits_(params.integer("codeBits", 2, 5)) {}

 private:
  bool decode(const Packet& packet, PcmWriter& out) override {
    const size_t channels = format_.channels;
    const size_t words = packet.bytes.size / (kWordBytes * channels);
    if (words == 0 || packet.frames == 0 || packet.frames > 1 + (words - 1) * 8 * kWordBytes / codeBits_) return false;
    for (size_t channel = 0; channel < channels; channel++) {
      if (packet.bytes[kWordBytes * channel + 2] > kMaxIndex) return false;
    }
    auto* pcm = out.append<int16_t>(packet.frames, format_);
    constexpr decltype(&expandChannel<4>) kExpanders[] = {expandChannel<2>, expandChannel<3>, expandChannel<4>,
                                                          expandChannel<5>};
    for (size_t channel = 0; channel < channels; channel++) {
      kExpanders[codeBits_ - 2](&packet.bytes[kWordBytes * channel], packet.frames, channels, pcm + channel);
    }
    return true;
  }

  template <int kBits>
  static void expandChannel(const uint8_t* in, size_t frames, size_t channels, int16_t* out) {
    Predictor predictor{load16(in), in[2]};
    out[0] = load16(in);
    int held = 0;
    int heldBits = 0;
    for (size_t frame = 1, byte = kWordBytes; frame < frames; frame++, held >>= kBits, heldBits -= kBits) {
      if (heldBits < kBits) {
        held |= in[wavOffset(byte++, channels)] << heldBits;
        heldBits += 8;
      }
      out[frame * channels] = predictor.expand<kBits>(held & ((1 << kBits) - 1));
    }
  }

  const int codeBits_;
};

class ImaWavEncoder : public FramedEncoder<int16_t> {
 public:
  explicit ImaWavEncoder(const Params& params) : FramedEncoder(params), predictors_(format_.channels) {
    setFraming(params.integer("packetFrames", 1, 65535), 0);
    require(packetFrames_ % (2 * kWordBytes) == 1, "adpcm: a block holds one frame and then whole words");
  }

 private:
  void encodePacket(const int16_t* pcm, PacketWriter& out) override {
    const size_t channels = format_.channels;
    const size_t channelBytes = kWordBytes + packetFrames_ / 2;
    uint8_t* block = out.reserve(channelBytes * channels);
    for (size_t channel = 0; channel < channels; channel++) {
      Predictor predictor{pcm[channel], predictors_[channel].index};
      uint8_t* to = block + kWordBytes * channel;
      store16(to, predictor.sample);
      store16(to + 2, predictor.index);
      for (size_t byte = kWordBytes, frame = 1; byte < channelBytes; byte++, frame += 2) {
        const int low = predictor.compress(pcm[frame * channels + channel]);
        const int high = predictor.compress(pcm[(frame + 1) * channels + channel]);
        to[wavOffset(byte, channels)] = static_cast<uint8_t>(high << 4 | low);
      }
      predictors_[channel] = predictor;
    }
    out.commit(channelBytes * channels, packetFrames_);
  }

  std::vector<Predictor> predictors_;
};

// A packet is any number of blocks, each with 64 samples of one channel after the other.
class Ima4Decoder : public Decoder {
 public:
  explicit Ima4Decoder(const Params& params) : Decoder(params), predictors_(format_.channels) {}

 private:
  static constexpr size_t kBlockFrames = 64;
  static constexpr size_t kChannelBytes = 2 + kBlockFrames / 2;

  bool decode(const Packet& packet, PcmWriter& out) override {
    const size_t channels = format_.channels;
    const size_t blocks = packet.bytes.size / (kChannelBytes * channels);
    auto* pcm = out.append<int16_t>(blocks * kBlockFrames, format_);
    const uint8_t* in = packet.bytes.data;
    for (size_t block = 0; block < blocks; block++, pcm += kBlockFrames * channels) {
      for (size_t channel = 0; channel < channels; channel++, in += kChannelBytes) {
        Predictor& predictor = predictors_[channel];
        // The header has only the top nine bits of the sample. The running value is exact, so it stays if it agrees.
        const Predictor stated{static_cast<int16_t>(in[0] << 8 | (in[1] & 0x80)), std::min(in[1] & 0x7f, kMaxIndex)};
        if (stated.index != predictor.index || std::abs(stated.sample - predictor.sample) > 0x7f) predictor = stated;
        for (size_t frame = 0; frame < kBlockFrames; frame++) {
          pcm[frame * channels + channel] = predictor.expand<4>((in[2 + frame / 2] >> (frame % 2 * 4)) & 15);
        }
      }
    }
    return blocks > 0;
  }

  std::vector<Predictor> predictors_;
};

const bool kRegistered = registerStage<ImaWavDecoder>("adpcm_ima_wav-decoder") &&
                         registerStage<ImaWavEncoder>("adpcm_ima_wav-encoder") &&
                         registerStage<Ima4Decoder>("adpcm_ima_qt-decoder");

}  // namespace
}  // namespace ossicle
