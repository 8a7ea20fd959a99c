// Opus in the pipeline. The multistream interface serves mono and stereo too, with one stream.
#include <opus_multistream.h>

#include "codecs/decoder.h"
#include "codecs/encoder.h"

namespace ossicle {
namespace {

constexpr int kMaxPacketFrames = 5760;
// Six coded frames of 1275 bytes, with their framing.
constexpr size_t kMaxStreamBytes = 6 * 1275 + 16;

void check(int status, Code code) {
  if (status < 0) throw Failure(code, std::string("opus: ") + opus_strerror(status));
}

class OpusDecoderStage : public Decoder {
 public:
  explicit OpusDecoderStage(const Params& params) : Decoder(params) {
    const ByteView mapping = params.bytes("mapping");
    require(mapping.size == format_.channels, "opus: the mapping must name every channel", Code::kMalformed);
    int status = OPUS_OK;
    state_.reset(opus_multistream_decoder_create(format_.sampleRate, format_.channels, params.integer("streams"),
                                                 params.integer("coupledStreams"), mapping.data, &status));
    check(status, Code::kMalformed);
    check(opus_multistream_decoder_ctl(state_.get(), OPUS_SET_GAIN(params.integer("gainQ8"))), Code::kMalformed);
  }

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
    if (frames > kMaxPacketFrames) return false;
    auto* pcm = out.reserve<float>(size_t{format_.channels} * frames);
    const int decoded = opus_multistream_decode_float(state_.get(), packet.data, packet.size, pcm, frames, 0);
    if (decoded > 0) out.commit<float>(decoded, format_);
    return decoded > 0;
  }

  Owned<OpusMSDecoder, opus_multistream_decoder_destroy> state_;
};

// `controls` lists pairs of a libopus request and its value. Durations are in frames at 48 kHz, as containers count.
class OpusEncoderStage : public FramedEncoder<float> {
 public:
  explicit OpusEncoderStage(const Params& params) : FramedEncoder(params), mapping_(format_.channels) {
    int status = OPUS_OK;
    state_.reset(opus_multistream_surround_encoder_create(format_.sampleRate, format_.channels,
                                                          params.integer("mappingFamily"), &streams_, &coupledStreams_,
                                                          mapping_.data(), params.integer("application"), &status));
    check(status, Code::kInvalidArgument);
    const auto& controls = params.list("controls");
    for (size_t i = 0; i + 1 < controls.size(); i += 2) {
      const auto request = static_cast<int>(controls[i]);
      // Odd requests write through a pointer.
      require(request % 2 == 0 && request >= 4000 && request <= OPUS_SET_DRED_DURATION_REQUEST,
              "opus: no such setting");
      check(opus_multistream_encoder_ctl(state_.get(), request, static_cast<opus_int32>(controls[i + 1])),
            Code::kInvalidArgument);
    }
    opus_int32 lookahead = 0;
    check(opus_multistream_encoder_ctl(state_.get(), OPUS_GET_LOOKAHEAD(&lookahead)), Code::kState);
    setFraming(params.integer("packetFrames", 1, kMaxPacketFrames), lookahead);
  }

  Params info() override {
    return Params()
        .set("streams", static_cast<double>(streams_))
        .set("coupledStreams", static_cast<double>(coupledStreams_))
        .set("mapping", mapping_)
        .set("delayFrames", static_cast<double>(at48k(delayFrames_)));
  }

  // With `independent`, the next packet is coded without reference to those before it.
  void configure(const Params& params) override { setIndependent(params.flag("independent")); }

 private:
  void setIndependent(bool independent) {
    check(opus_multistream_encoder_ctl(state_.get(), OPUS_SET_PREDICTION_DISABLED(independent)), Code::kState);
    independent_ = independent;
  }

  size_t at48k(size_t frames) const { return frames * (48000 / format_.sampleRate); }

  void encodePacket(const float* pcm, PacketWriter& out) override {
    const size_t room = kMaxStreamBytes * streams_;
    const int bytes = opus_multistream_encode_float(state_.get(), pcm, packetFrames_, out.reserve(room), room);
    check(bytes, Code::kInvalidArgument);
    out.commit(bytes, at48k(packetFrames_));
    if (independent_) setIndependent(false);
  }

  Owned<OpusMSEncoder, opus_multistream_encoder_destroy> state_;
  Params::Bytes mapping_;
  int streams_ = 0;
  int coupledStreams_ = 0;
  bool independent_ = false;
};

const bool kRegistered =
    registerStage<OpusDecoderStage>("opus-decoder") && registerStage<OpusEncoderStage>("opus-encoder");

}  // namespace
}  // namespace ossicle
