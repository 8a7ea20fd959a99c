#include <optional>

#include "codecs/aac/fdk_encoder.h"
#include "codecs/packet/codec.h"

namespace ossicle {
namespace {

// In the order that lib/codecs/aac/encoder-setup.ts writes them. Levels are in 1/65536 dB.
AACENC_MetaData metadataFrom(const Params::List& fields) {
  require(fields.size() == 10, "the metadata has the wrong number of fields");
  const auto field = [&](size_t index) { return static_cast<int>(std::clamp(fields[index], -1e7, 1e7)); };
  AACENC_MetaData metadata{};
  metadata.drc_profile = static_cast<AACENC_METADATA_DRC_PROFILE>(field(0));
  metadata.comp_profile = static_cast<AACENC_METADATA_DRC_PROFILE>(field(1));
  metadata.drc_TargetRefLevel = field(2);
  metadata.comp_TargetRefLevel = field(3);
  metadata.prog_ref_level_present = field(4);
  metadata.prog_ref_level = field(5);
  metadata.ETSI_DmxLvl_present = field(6);
  metadata.centerMixLevel = static_cast<SCHAR>(field(7));
  metadata.surroundMixLevel = static_cast<SCHAR>(field(8));
  metadata.drcPresentationMode = field(9);
  return metadata;
}

// Its properties are FDK's parameters. kProcess attaches ancillary data to the next packet.
class AacPacketEncoder : public PacketCodec {
 public:
  explicit AacPacketEncoder(const Params& params)
      : format_(AudioFormat::from(params)),
        encoder_(params),
        legalFrames_{encoder_.packetFrames()},
        order_(channelOrderFrom(params, format_.channels)) {
    if (params.has("metadata")) metadata_ = metadataFrom(params.list("metadata"));
  }

  void checkInput(const Array& pcm) const override { requirePacketFrames(pcm, format_, legalFrames_); }

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kProcess) return attach(call.input.bytes());
    if (call.operation == Operation::kFlush) return flush(out);
    require(call.operation == Operation::kCode, "there is no such operation");
    const View<const int16_t> pcm = samplesAs(call.input.samples(), converted_);
    encode(inChannelOrder(order_, pcm.data, pcm.size, ordered_), out);
    owedFrames_ = encoder_.delayFrames();
  }

  double get(int parameter) override { return encoder_.get(static_cast<AACENC_PARAM>(parameter)); }

  void set(int parameter, int value) override {
    require(parameter == AACENC_BITRATE || parameter == AACENC_AFTERBURNER || parameter == AACENC_BANDWIDTH,
            "this setting cannot change.");
    encoder_.change(static_cast<AACENC_PARAM>(parameter), value);
  }

  Params info() override {
    return Params()
        .set("config", encoder_.config())
        .set("packetFrames", static_cast<double>(encoder_.packetFrames()))
        .set("delayFrames", static_cast<double>(encoder_.delayFrames()))
        .set("maxPacketBytes", static_cast<double>(encoder_.maxPacketBytes()))
        .set("maxAncillaryBytes", static_cast<double>(encoder_.maxAncillaryBytes()));
  }

  size_t memoryBytes() const override { return 80'000 + size_t{60'000} * format_.channels; }

 private:
  void attach(ByteView bytes) {
    require(bytes.size <= encoder_.maxAncillaryBytes(), "the ancillary data is longer than maxAncillaryBytes.");
    ancillary_.assign(bytes.begin(), bytes.end());
  }

  void encode(const int16_t* pcm, PacketOutput& out) {
    uint8_t* packet = out.reserve<uint8_t>(encoder_.maxPacketBytes());
    const ByteView ancillary{ancillary_.data(), ancillary_.size()};
    out.commitPacket(encoder_.encode(pcm, packet, ancillary, metadata_ ? &*metadata_ : nullptr), legalFrames_[0]);
    ancillary_.clear();
  }

  void flush(PacketOutput& out) {
    converted_.assign(legalFrames_[0] * format_.channels, 0);
    for (; owedFrames_ > 0; owedFrames_ -= std::min(owedFrames_, legalFrames_[0])) encode(converted_.data(), out);
  }

  const AudioFormat format_;
  FdkEncoder encoder_;
  const std::vector<size_t> legalFrames_;
  const Params::Bytes order_;
  std::optional<AACENC_MetaData> metadata_;
  Params::Bytes ancillary_;
  std::vector<int16_t> converted_;
  std::vector<int16_t> ordered_;
  // Input that no packet covers yet.
  size_t owedFrames_ = 0;
};

const bool kRegistered = registerPacketCodec<AacPacketEncoder>("aac-encoder");

}  // namespace
}  // namespace ossicle
