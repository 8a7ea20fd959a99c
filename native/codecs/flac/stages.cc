// FLAC in the pipeline. Its channel order is WAVE's.
#include "codecs/decoder.h"
#include "codecs/encoder.h"
#include "codecs/flac/libflac.h"
#include "core/simd.h"

namespace ossicle {
namespace {

OSSICLE_VECTORIZED void interleave16(const FlacAudio& audio, int16_t* out) { audio.interleave(out); }
OSSICLE_VECTORIZED void interleave32(const FlacAudio& audio, int32_t* out) { audio.interleave(out); }

class FlacDecoderStage : public Decoder {
 public:
  explicit FlacDecoderStage(const Params& params) : Decoder(params), decoder_(params.bytes("streamInfo")) {}

 private:
  bool decode(const Packet& packet, PcmWriter& out) override {
    const FlacAudio* audio = decoder_.decode(packet.bytes);
    if (!audio || audio->sampleRate == 0 || audio->bitsPerSample < FLAC__MIN_BITS_PER_SAMPLE) return false;
    // The pipeline replaces a layout that no longer fits the channels with their usual one.
    format_ = {audio->sampleRate, audio->channels, format_.layout};
    if (audio->bitsPerSample <= 16) {
      interleave16(*audio, out.append<int16_t>(audio->frames, format_));
    } else {
      interleave32(*audio, out.append<int32_t>(audio->frames, format_));
    }
    return true;
  }

  FlacPacketDecoder decoder_;
};

class FlacEncoderStage : public Encoder {
 public:
  explicit FlacEncoderStage(const Params& params)
      : Encoder(params),
        bitsPerSample_(params.integer("bitsPerSample", FLAC__MIN_BITS_PER_SAMPLE, FLAC__MAX_BITS_PER_SAMPLE)),
        encoder_({format_.sampleRate, format_.channels, static_cast<uint32_t>(bitsPerSample_),
                  static_cast<uint32_t>(params.integer("compressionLevel", 0, 8)),
                  static_cast<uint32_t>(params.integer("packetFrames", 0, FLAC__MAX_BLOCK_SIZE)), params.flag("md5")}),
        scratch_(kStepFrames * format_.channels) {}

  Params info() override {
    return Params().set("streamInfo", Params::Bytes(encoder_.streamInfo().begin(), encoder_.streamInfo().end()));
  }

 private:
  // Few enough to stay in the cache between conversion and coding.
  static constexpr size_t kStepFrames = 4096;

  static FlacPacketEncoder::PacketSink sinkFor(PacketWriter& out) {
    return [&out](ByteView packet, uint32_t frames) { out.append(packet, frames); };
  }

  void encode(Samples samples, PacketWriter& out) override {
    for (size_t done = 0; done < samples.size; done += scratch_.size()) {
      const Samples part = samples.slice(done, std::min(scratch_.size(), samples.size - done));
      quantizeSamples(part, bitsPerSample_, scratch_.data());
      encoder_.encode({scratch_.data(), part.size}, sinkFor(out));
    }
  }

  void finish(PacketWriter& out) override { encoder_.finish(sinkFor(out)); }

  const int bitsPerSample_;
  FlacPacketEncoder encoder_;
  std::vector<int32_t> scratch_;
};

const bool kRegistered =
    registerStage<FlacDecoderStage>("flac-decoder") && registerStage<FlacEncoderStage>("flac-encoder");

}  // namespace
}  // namespace ossicle
