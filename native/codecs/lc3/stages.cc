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
  bool decode(const Packet& packet, PcmWriter& out) override {
    concealed_ = !decodeLc3(channels_, packet.bytes, pcm_.data());
    if (!concealed_) write(out);
    return !concealed_;
  }

  void conceal(uint32_t /*frames*/, PcmWriter& out) override {
    if (!std::exchange(concealed_, false)) decodeLc3(channels_, {}, pcm_.data());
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
    pcm_.resize(packetFrames_ * format_.channels);
  }

 private:
  void encodePacket(const float* pcm, PacketWriter& out) override {
    std::transform(pcm, pcm + pcm_.size(), pcm_.begin(), [](float sample) { return std::clamp(sample, -1.0F, 1.0F); });
    encodeLc3(channels_, pcm_.data(), {out.reserve(packetBytes_), packetBytes_});
    out.commit(packetBytes_, packetFrames_);
  }

  Lc3Encoders channels_;
  size_t packetBytes_;
  std::vector<float> pcm_;
};

const bool kRegistered = registerStage<Lc3DecoderStage>("lc3-decoder") && registerStage<Lc3EncoderStage>("lc3-encoder");

}  // namespace
}  // namespace ossicle
