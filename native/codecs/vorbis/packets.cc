#include "codecs/packet/describing_decoder.h"
#include "codecs/vorbis/libvorbis.h"

namespace ossicle {
namespace {

// Takes the three headers, then audio. `channelOrders` joins the orders for 1, 2, 3 and more channels.
class VorbisDecoder : public DescribingDecoder {
 public:
  explicit VorbisDecoder(const Params& params) : DescribingDecoder(params), orders_(params.list("channelOrders")) {}

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kReset) {
      refused_.clear();
      if (decoder_) decoder_->restart();
      return;
    }
    const ByteView packet = packetOf(call);
    require(!packet.empty(), "a packet cannot be empty.", Code::kMalformed);
    // Vorbis I §4.2.1: a header's first byte is odd.
    if (packet[0] % 2 == 0) return decode(packet, out);
    readHeader(packet);
    out.commitAudio(0, format_);
  }

  size_t memoryBytes() const override { return 170'000; }

 private:
  static constexpr uint8_t kIdentification = 1, kSetup = 5;

  void readHeader(ByteView header) {
    if (header[0] == kIdentification) identification_.assign(header.begin(), header.end());
    if (header[0] != kSetup) return;
    decoder_ = std::make_unique<VorbisPacketDecoder>(ByteView{identification_.data(), identification_.size()}, header);
    refused_.clear();
    format_ = {decoder_->sampleRate(), decoder_->channels()};
    const size_t start = size_t{format_.channels} * (format_.channels - 1) / 2;
    if (start + format_.channels > orders_.size()) return;
    decoder_->setChannelOrder({&orders_[start], &orders_[start] + format_.channels});
  }

  void decode(ByteView packet, PacketOutput& out) {
    require(decoder_ != nullptr, "the three header packets must come before any audio.", Code::kState);
    // Only decoding tells a packet's length. One that the output was too small for is not decoded a second time.
    const bool isRepeated = std::equal(packet.begin(), packet.end(), refused_.begin(), refused_.end());
    refused_.clear();
    if (!isRepeated) frames_ = decoder_->decode(packet);
    require(frames_ >= 0, "the packet is damaged, or belongs to another stream.", Code::kMalformed);
    const size_t samples = static_cast<size_t>(frames_) * format_.channels;
    if (samples > out.room()) refused_.assign(packet.begin(), packet.end());
    if (out.type() == ArrayType::kFloat32) {
      decoder_->read({out.reserve<float>(samples), samples});
      return out.commitAudio(frames_, format_);
    }
    floats_.resize(samples);
    decoder_->read({floats_.data(), samples});
    out.writeAudio({floats_.data(), samples}, format_);
  }

  const Params::List orders_;
  Params::Bytes identification_;
  Params::Bytes refused_;
  std::unique_ptr<VorbisPacketDecoder> decoder_;
  std::vector<float> floats_;
  int frames_ = 0;
};

const bool kRegistered = registerPacketCodec<VorbisDecoder>("vorbis-decoder");

}  // namespace
}  // namespace ossicle
