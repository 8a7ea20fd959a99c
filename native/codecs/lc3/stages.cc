#include "codecs/decoder.h"
#include "codecs/encoder.h"
#include "codecs/lc3/channels.h"

namespace ossicle {
namespace {

class Lc3DecoderStage : public Decoder {
 public:
  explicit Lc3DecoderStage(const Params& params)
      : Decoder(params), channels_(params, format_.channels), pcm_(channels_.packetFrames() * format_.channels) {}

 private:
  // liblc3 conceals a channel that it cannot decode, so `pcm_` holds audio either way.
  bool decodeChannels(ByteView packet) {
    bool whole = true;
    size_t offset = 0;
    for (size_t channel = 0; channel < format_.channels; channel++) {
      const size_t bytes = channels_.shareOf(packet.size, channel);
      const auto decode = [&](const uint8_t* coded) {
        return lc3_decode(channels_[channel], coded, bytes, LC3_PCM_FORMAT_FLOAT, &pcm_[channel], format_.channels);
      };
      const int status = decode(bytes > 0 ? packet.data + offset : nullptr);
      if (status < 0) decode(nullptr);
      whole = whole && status == 0;
      offset += bytes;
    }
    return whole;
  }

  bool decode(const Packet& packet, PcmWriter& out) override {
    concealed_ = !decodeChannels(packet.bytes);
    if (!concealed_) write(out);
    return !concealed_;
  }

  void conceal(uint32_t /*frames*/, PcmWriter& out) override {
    if (!std::exchange(concealed_, false)) decodeChannels({});
    write(out);
  }

  void write(PcmWriter& out) {
    std::copy(pcm_.begin(), pcm_.end(), out.append<float>(channels_.packetFrames(), format_));
  }

  Lc3Decoders channels_;
  std::vector<float> pcm_;
  bool concealed_ = false;
};

class Lc3EncoderStage : public FramedEncoder<float> {
 public:
  explicit Lc3EncoderStage(const Params& params)
      : FramedEncoder(params),
        channels_(params, format_.channels),
        packetBytes_(params.integer("packetBytes", 1, 65535)) {
    setFraming(channels_.packetFrames(), channels_.delayFrames());
    pcm_.resize(packetFrames_);
  }

 private:
  void encodePacket(const float* pcm, PacketWriter& out) override {
    uint8_t* coded = out.reserve(packetBytes_);
    for (size_t channel = 0; channel < format_.channels; channel++) {
      // liblc3 takes floats within full scale only.
      for (size_t i = 0; i < packetFrames_; i++) pcm_[i] = std::clamp(pcm[i * format_.channels + channel], -1.0F, 1.0F);
      const size_t bytes = channels_.shareOf(packetBytes_, channel);
      require(lc3_encode(channels_[channel], LC3_PCM_FORMAT_FLOAT, pcm_.data(), 1, bytes, coded) == 0,
              "lc3: the packet size is out of range");
      coded += bytes;
    }
    out.commit(packetBytes_, packetFrames_);
  }

  Lc3Encoders channels_;
  size_t packetBytes_;
  std::vector<float> pcm_;
};

const bool kRegistered = registerStage<Lc3DecoderStage>("lc3-decoder") && registerStage<Lc3EncoderStage>("lc3-encoder");

}  // namespace
}  // namespace ossicle
