#include "codecs/mp3/mpg123_decoder.h"
#include "codecs/packet/describing_decoder.h"

namespace ossicle {
namespace {

class MpegPacketDecoder : public DescribingDecoder {
 public:
  using DescribingDecoder::DescribingDecoder;

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kReset) return decoder_.reset();
    const ByteView packet = packetOf(call);
    const auto header = Mpg123Decoder::frameAt(packet);
    require(header && header->packetBytes == packet.size,
            "a packet must be exactly one whole MPEG frame. Mp3FrameParser splits a stream into them.",
            Code::kMalformed);
    out.requireRoom(size_t{header->frames} * header->channels);
    const View<const float> samples = decoder_.decode(packet);
    require(!samples.empty(), "the packet is damaged.", Code::kMalformed);
    format_ = {header->sampleRate, header->channels};
    out.writeAudio({samples.data, samples.size}, format_);
  }

  size_t memoryBytes() const override { return 80'000; }

 private:
  Mpg123Decoder decoder_;
};

const bool kRegistered = registerPacketCodec<MpegPacketDecoder>("mpeg-decoder");

}  // namespace
}  // namespace ossicle
