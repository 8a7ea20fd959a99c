#include "codecs/flac/libflac.h"
#include "codecs/packet/describing_decoder.h"

namespace ossicle {
namespace {

// Packets stand alone, so there is nothing to reset. An Int32Array gets samples of the packet's own depth.
class FlacDecoder : public DescribingDecoder {
 public:
  explicit FlacDecoder(const Params& params) : DescribingDecoder(params), decoder_(params.bytes("streamInfo")) {}

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kReset) return;
    const FlacAudio* audio = decoder_.decode(packetOf(call));
    require(audio && audio->sampleRate > 0 && audio->bitsPerSample >= FLAC__MIN_BITS_PER_SAMPLE,
            "the packet is damaged, cut, or not a FLAC frame.", Code::kMalformed);
    format_ = {audio->sampleRate, audio->channels};
    const size_t samples = size_t{audio->frames} * audio->channels;
    if (out.type() == ArrayType::kInt16 && audio->bitsPerSample <= 16) {
      audio->interleave(out.reserve<int16_t>(samples));
      return out.commitAudio(audio->frames, format_);
    }
    fullScale_.resize(samples);
    audio->interleave(fullScale_.data());
    out.writeAudio({fullScale_.data(), samples, SampleType::kInt32}, format_, false, audio->bitsPerSample);
  }

  size_t memoryBytes() const override { return 20'000 + size_t{50'000} * format_.channels; }

 private:
  FlacPacketDecoder decoder_;
  std::vector<int32_t> fullScale_;
};

const bool kRegistered = registerPacketCodec<FlacDecoder>("flac-decoder");

}  // namespace
}  // namespace ossicle
