// Opus in the pipeline.
#include "codecs/decoder.h"
#include "codecs/encoder.h"
#include "codecs/opus/state.h"

namespace ossicle {
namespace {

class OpusDecoderStage : public Decoder {
 public:
  explicit OpusDecoderStage(const Params& params) : Decoder(params), state_(params) {}

 private:
  bool decode(const Packet& packet, PcmWriter& out) override {
    const int frames = opus_packet_get_nb_samples(packet.bytes.data, packet.bytes.size, format_.sampleRate);
    return frames > 0 && decodeFrames(packet.bytes, frames, out);
  }

  // libopus conceals in multiples of 2.5 ms, and silence fills what is left.
  void conceal(uint32_t frames, PcmWriter& out) override {
    const uint32_t unit = format_.sampleRate / 400;
    while (frames >= unit) {
      const uint32_t part = std::min(frames / unit, 48U) * unit;
      if (!decodeFrames({}, static_cast<int>(part), out)) break;
      frames -= part;
    }
    Decoder::conceal(frames, out);
  }

  bool decodeFrames(ByteView packet, int frames, PcmWriter& out) {
    if (frames > kMaxOpusPacketFrames) return false;
    auto* pcm = out.reserve<float>(size_t{format_.channels} * frames);
    const int decoded = state_.decode(packet, pcm, frames);
    if (decoded > 0) out.commit<float>(decoded, format_);
    return decoded > 0;
  }

  OpusDecoderState state_;
};

// `controls` lists pairs of a libopus request and its value. Durations are in frames at 48 kHz, as containers count.
class OpusEncoderStage : public FramedEncoder<float> {
 public:
  explicit OpusEncoderStage(const Params& params) : FramedEncoder(params), state_(params) {
    const auto& controls = params.list("controls");
    for (size_t i = 0; i + 1 < controls.size(); i += 2) {
      state_.set(static_cast<int>(controls[i]), static_cast<int>(controls[i + 1]));
    }
    setFraming(params.integer("packetFrames", 1, kMaxOpusPacketFrames), state_.get(OPUS_GET_LOOKAHEAD_REQUEST));
  }

  Params info() override { return state_.layout().set("delayFrames", static_cast<double>(at48k(delayFrames_))); }

  // With `independent`, the next packet is coded without reference to those before it.
  void configure(const Params& params) override { setIndependent(params.flag("independent")); }

 private:
  void setIndependent(bool independent) {
    state_.set(OPUS_SET_PREDICTION_DISABLED_REQUEST, independent);
    independent_ = independent;
  }

  size_t at48k(size_t frames) const { return frames * (48000 / format_.sampleRate); }

  void encodePacket(const float* pcm, PacketWriter& out) override {
    const size_t room = state_.maxPacketBytes();
    out.commit(state_.encode(pcm, packetFrames_, {out.reserve(room), room}), at48k(packetFrames_));
    if (independent_) setIndependent(false);
  }

  OpusEncoderState state_;
  bool independent_ = false;
};

const bool kRegistered =
    registerStage<OpusDecoderStage>("opus-decoder") && registerStage<OpusEncoderStage>("opus-encoder");

}  // namespace
}  // namespace ossicle
