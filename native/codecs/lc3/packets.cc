// Lc3Encoder and Lc3Decoder. An Int32Array holds 24-bit samples.
#include "codecs/lc3/channels.h"
#include "codecs/packet/codec.h"

namespace ossicle {
namespace {

// Its one property is the size of a packet in bytes.
class Lc3PacketEncoder : public PacketCodec {
 public:
  explicit Lc3PacketEncoder(const Params& params)
      : format_(AudioFormat::from(params)),
        channels_(params, format_.channels),
        legalFrames_{channels_.packetFrames()} {}

  void checkInput(const Array& pcm) const override { requirePacketFrames(pcm, format_, legalFrames_); }

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation != Operation::kCode) return channels_.reset();
    const Samples pcm = call.input.samples();
    uint8_t* packet = out.reserve<uint8_t>(packetBytes_);
    if (pcm.type == SampleType::kInt16) {
      encodeLc3(channels_, static_cast<const int16_t*>(pcm.data), {packet, packetBytes_});
    } else if (pcm.type == SampleType::kInt32) {
      encodeLc3(channels_, within24Bits({static_cast<const int32_t*>(pcm.data), pcm.size}), {packet, packetBytes_});
    } else {
      encodeLc3(channels_, floatsWithin(1, pcm, floats_), {packet, packetBytes_});
    }
    out.commitPacket(packetBytes_, channels_.packetFrames());
  }

  double get(int /*property*/) override { return packetBytes_; }

  void set(int /*property*/, int bytes) override {
    require(bytes > 0, "the packet size is out of range");
    packetBytes_ = bytes;
  }

  size_t memoryBytes() const override { return channels_.memoryBytes(); }

 private:
  const int32_t* within24Bits(View<const int32_t> pcm) {
    const auto saturate = [](int32_t sample) { return std::clamp(sample, -(1 << 23), (1 << 23) - 1); };
    if (std::all_of(pcm.begin(), pcm.end(), [&](int32_t sample) { return saturate(sample) == sample; }))
      return pcm.data;
    integers_.resize(pcm.size);
    std::transform(pcm.begin(), pcm.end(), integers_.begin(), saturate);
    return integers_.data();
  }

  const AudioFormat format_;
  Lc3Encoders channels_;
  const std::vector<size_t> legalFrames_;
  size_t packetBytes_ = 0;
  std::vector<float> floats_;
  std::vector<int32_t> integers_;
};

// Its one property says whether the last packet was concealed. With `concealErrors`, a damaged one does not throw.
class Lc3PacketDecoder : public PacketCodec {
 public:
  explicit Lc3PacketDecoder(const Params& params)
      : format_(AudioFormat::from(params)),
        channels_(params, format_.channels),
        fewestBytes_(params.integer("minChannelBytes", 1) * format_.channels),
        mostBytes_(params.integer("maxChannelBytes", 1) * format_.channels),
        concealsErrors_(params.flag("concealErrors")) {}

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kReset) return channels_.reset();
    const bool mayConceal = concealsErrors_ || call.operation != Operation::kCode;
    const ByteView packet = call.operation == Operation::kCode ? call.input.bytes() : ByteView{};
    if (!mayConceal && (packet.size < fewestBytes_ || packet.size > mostBytes_)) {
      throw Failure(Code::kMalformed, "a packet has " + std::to_string(fewestBytes_) + " to " +
                                          std::to_string(mostBytes_) + " bytes, got " + std::to_string(packet.size) +
                                          ".");
    }
    const size_t samples = channels_.packetFrames() * format_.channels;
    concealed_ = !(out.type() == ArrayType::kInt16   ? decodeLc3(channels_, packet, out.reserve<int16_t>(samples))
                   : out.type() == ArrayType::kInt32 ? decodeLc3(channels_, packet, out.reserve<int32_t>(samples))
                                                     : decodeLc3(channels_, packet, out.reserve<float>(samples)));
    require(mayConceal || !concealed_, "the packet is damaged. Set concealErrors to get audio in its place.",
            Code::kMalformed);
    out.commitAudio(channels_.packetFrames(), format_, concealed_);
  }

  double get(int /*property*/) override { return concealed_; }
  size_t memoryBytes() const override { return channels_.memoryBytes(); }

 private:
  const AudioFormat format_;
  Lc3Decoders channels_;
  const size_t fewestBytes_;
  const size_t mostBytes_;
  const bool concealsErrors_;
  bool concealed_ = false;
};

const bool kRegistered =
    registerPacketCodec<Lc3PacketEncoder>("lc3-encoder") && registerPacketCodec<Lc3PacketDecoder>("lc3-decoder");

}  // namespace
}  // namespace ossicle
