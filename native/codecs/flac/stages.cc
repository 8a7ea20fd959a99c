// FLAC in the pipeline. Its channel order is WAVE's.
#include "codecs/decoder.h"
#include "codecs/encoder.h"
#include "codecs/flac/libflac.h"
#include "core/simd.h"

extern "C" {
#include <libFLAC/include/private/md5.h>
}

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

// A stage that takes its audio as integers of `bitsPerSample`.
class QuantizingStage : public Encoder {
 public:
  explicit QuantizingStage(const Params& params)
      : Encoder(params),
        bitsPerSample_(params.integer("bitsPerSample", FLAC__MIN_BITS_PER_SAMPLE, FLAC__MAX_BITS_PER_SAMPLE)),
        scratch_(kStepFrames * format_.channels) {}

 protected:
  virtual void take(View<const int32_t> samples, PacketWriter& out) = 0;

  const int bitsPerSample_;

 private:
  // Few enough to stay in the cache between conversion and coding.
  static constexpr size_t kStepFrames = 4096;

  void encode(Samples samples, PacketWriter& out) final {
    for (size_t done = 0; done < samples.size; done += scratch_.size()) {
      const Samples part = samples.slice(done, std::min(scratch_.size(), samples.size - done));
      quantizeSamples(part, bitsPerSample_, scratch_.data());
      take({scratch_.data(), part.size}, out);
    }
  }

  std::vector<int32_t> scratch_;
};

// When it is `observed`, it leaves the MD5 to FlacDigestStage.
class FlacEncoderStage : public QuantizingStage {
 public:
  explicit FlacEncoderStage(const Params& params)
      : QuantizingStage(params),
        encoder_({format_.sampleRate, format_.channels, static_cast<uint32_t>(bitsPerSample_),
                  static_cast<uint32_t>(params.integer("compressionLevel", 0, 8)),
                  static_cast<uint32_t>(params.integer("packetFrames", 0, FLAC__MAX_BLOCK_SIZE)),
                  params.flag("md5") && !params.flag("observed")}) {}

  Params info() override {
    return Params().set("streamInfo", Params::Bytes(encoder_.streamInfo().begin(), encoder_.streamInfo().end()));
  }

  void configure(const Params& params) override { encoder_.setNextPacket(params.integer("nextPacket", 0)); }

 private:
  static FlacPacketEncoder::PacketSink sinkFor(PacketWriter& out) {
    return [&out](ByteView packet, uint32_t frames) { out.append(packet, frames); };
  }

  void take(View<const int32_t> samples, PacketWriter& out) override { encoder_.encode(samples, sinkFor(out)); }
  void finish(PacketWriter& out) override { encoder_.finish(sinkFor(out)); }

  FlacPacketEncoder encoder_;
};

// The MD5 of STREAMINFO. It is a quarter of the encoder's work, and as a stage of its own it runs beside the rest.
class FlacDigestStage : public QuantizingStage {
 public:
  explicit FlacDigestStage(const Params& params) : QuantizingStage(params) { FLAC__MD5Init(&context_); }
  // libFLAC frees its buffer only in the final call, which may be repeated.
  ~FlacDigestStage() override { FLAC__MD5Final(digest_.data(), &context_); }

  Params info() override { return Params().set("md5", Params::Bytes(digest_.begin(), digest_.end())); }

 private:
  // Interleaved audio hashes as one channel would.
  void take(View<const int32_t> samples, PacketWriter& /*out*/) override {
    if (!FLAC__MD5Accumulate(&context_, &samples.data, 1, samples.size, (bitsPerSample_ + 7) / 8))
      throw std::bad_alloc();
  }

  void finish(PacketWriter& /*out*/) override { FLAC__MD5Final(digest_.data(), &context_); }

  FLAC__MD5Context context_{};
  std::array<uint8_t, 16> digest_{};
};

const bool kRegistered = registerStage<FlacDecoderStage>("flac-decoder") &&
                         registerStage<FlacEncoderStage>("flac-encoder") &&
                         registerStage<FlacDigestStage>("flac-digest");

}  // namespace
}  // namespace ossicle
