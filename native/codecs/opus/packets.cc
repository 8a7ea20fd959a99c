// OpusEncoder and OpusDecoder. Their properties are libopus's requests.
#include "codecs/opus/dred.h"

namespace ossicle {
namespace {

// In units of 2.5 ms, in the order of OPUS_FRAMESIZE_….
constexpr size_t kPacketUnits[] = {1, 2, 4, 8, 16, 24, 32, 40, 48};

class OpusPacketEncoder : public PacketCodec {
 public:
  explicit OpusPacketEncoder(const Params& params)
      : format_(AudioFormat::from(params)), state_(params), order_(channelOrderFrom(params, format_.channels)) {
    for (const size_t units : kPacketUnits) legalFrames_.push_back(units * format_.sampleRate / 400);
  }

  void checkInput(const Array& pcm) const override {
    if (fixedFrames_ == 0) return requirePacketFrames(pcm, format_, legalFrames_);
    requireWholeFrames(pcm, format_);
    if (pcm.size < fixedFrames_ * format_.channels) requirePacketFrames(pcm, format_, {fixedFrames_});
  }

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kReset) return state_.reset();
    require(call.operation == Operation::kCode, "there is no such operation");
    // libopus looks at 2 s at most.
    const size_t frames = std::min<size_t>(call.input.size / format_.channels, 2 * format_.sampleRate);
    const Samples pcm = call.input.samples().slice(0, frames * format_.channels);
    const size_t room = std::min(out.room(), state_.maxPacketBytes());
    const View<uint8_t> packet{out.reserve<uint8_t>(std::max<size_t>(room, 1)), room};
    const auto encode = [&](const auto* samples, auto& scratch) {
      return state_.encode(inChannelOrder(order_, samples, pcm.size, scratch), frames, packet);
    };
    const size_t bytes = pcm.type == SampleType::kInt16
                             ? encode(static_cast<const int16_t*>(pcm.data), orderedIntegers_)
                             : encode(floatsWithin(kSafePeak, pcm, repaired_), orderedFloats_);
    out.commitPacket(bytes, fixedFrames_ == 0 ? frames : fixedFrames_);
  }

  double get(int request) override { return asOpusReading(request, state_.get(request)); }

  void set(int request, int value) override {
    if (request == OPUS_SET_EXPERT_FRAME_DURATION_REQUEST) {
      require(value >= OPUS_FRAMESIZE_ARG && value <= OPUS_FRAMESIZE_120_MS, "there is no such frame duration.");
      fixedFrames_ = value == OPUS_FRAMESIZE_ARG ? 0 : legalFrames_[value - OPUS_FRAMESIZE_2_5_MS];
    }
    state_.set(request, value);
  }

  Params info() override { return state_.layout(); }
  size_t memoryBytes() const override { return state_.memoryBytes(); }

 private:
  const AudioFormat format_;
  OpusEncoderState state_;
  const Params::Bytes order_;
  std::vector<size_t> legalFrames_;
  // What OPUS_SET_EXPERT_FRAME_DURATION asks for, or 0.
  size_t fixedFrames_ = 0;
  std::vector<float> repaired_;
  std::vector<float> orderedFloats_;
  std::vector<int16_t> orderedIntegers_;
};

// For a loss, `first` is its length in frames, or 0 for that of the last packet. `second` is the offset into DRED.
class OpusPacketDecoder : public PacketCodec {
 public:
  explicit OpusPacketDecoder(const Params& params)
      : format_(AudioFormat::from(params)), state_(params), clipMemory_(format_.channels) {
    reset();
  }

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kReset) return reset();
    if (call.operation == Operation::kCode) return decode(call.input.bytes(), out);
    replaceLoss(call, out);
  }

  double get(int request) override { return asOpusReading(request, state_.get(request)); }
  void set(int request, int value) override { state_.set(request, value); }
  size_t memoryBytes() const override { return state_.memoryBytes(); }

 private:
  void reset() {
    state_.reset();
    std::fill(clipMemory_.begin(), clipMemory_.end(), 0.0F);
    lastPacketFrames_ = format_.sampleRate / 50;
  }

  static int checkPacket(int status) {
    require(status >= 0, "the packet is damaged, or is not Opus. conceal() stands in for it.", Code::kMalformed);
    return status;
  }

  int framesOf(ByteView packet) const {
    require(!packet.empty(), "a packet cannot be empty. conceal() stands in for a lost one.", Code::kMalformed);
    const int frames = opus_packet_get_nb_samples(packet.data, packet.size, format_.sampleRate);
    return checkPacket(frames > 0 ? frames : OPUS_INVALID_PACKET);
  }

  // Where libopus writes: the output itself if that holds floats.
  float* begin(size_t frames, PacketOutput& out) {
    const size_t samples = frames * format_.channels;
    if (out.type() == ArrayType::kFloat32) return out.reserve<float>(samples);
    out.requireRoom(samples);
    if (floats_.size() < samples) floats_.resize(samples);
    return floats_.data();
  }

  void commit(size_t frames, bool concealed, PacketOutput& out) {
    if (out.type() == ArrayType::kFloat32) return out.commitAudio(frames, format_, concealed);
    out.writeAudio({floats_.data(), frames * format_.channels}, format_, concealed);
  }

  void decode(ByteView packet, PacketOutput& out) {
    const int frames = framesOf(packet);
    float* pcm = begin(frames, out);
    lastPacketFrames_ = checkPacket(state_.decode(packet, pcm, frames));
    // This gives the samples of opus_decode, but spares the soft clipper's pass when it would change nothing.
    if (out.type() == ArrayType::kFloat32) {
      std::fill(clipMemory_.begin(), clipMemory_.end(), 0.0F);
    } else if (!isWithin(1, pcm, lastPacketFrames_ * format_.channels) ||
               !isWithin(0, clipMemory_.data(), clipMemory_.size())) {
      opus_pcm_soft_clip(pcm, lastPacketFrames_, format_.channels, clipMemory_.data());
    }
    commit(lastPacketFrames_, false, out);
  }

  const OpusDRED* redundancyOf(const PacketCall& call) const {
    if (call.operation != Operation::kDred) return nullptr;
    const auto* redundancy = dynamic_cast<const OpusRedundancy*>(call.source);
    require(redundancy != nullptr, "expected an OpusDred");
    require(state_.single() != nullptr, "libopus decodes DRED for mono and stereo only.", Code::kUnsupported);
    return redundancy->processed();
  }

  // libopus gets 120 ms at a time. That is all its multistream decoder takes, and from a second on,
  // its DRED decoder writes past the end of its table of features.
  void replaceLoss(const PacketCall& call, PacketOutput& out) {
    const int unit = format_.sampleRate / 400;
    const int longestPart = 48 * unit;
    const ByteView next = call.operation == Operation::kFec ? call.input.bytes() : ByteView{};
    const int usualFrames = call.operation == Operation::kFec ? framesOf(next) : lastPacketFrames_;
    const int frames = call.first == 0 ? usualFrames : call.first;
    require(frames > 0 && frames % unit == 0, "a loss must last a multiple of 2.5 ms.");
    require(std::abs(int64_t{call.second}) < 1 << 24, "the offset is out of range.");
    const OpusDRED* dred = redundancyOf(call);
    float* pcm = begin(frames, out);
    for (int done = 0; done < frames;) {
      // The odd part goes first, so that the last is long enough for the whole of the FEC.
      const int part = (frames - done - 1) % longestPart + 1;
      const bool takesFec = !next.empty() && done + part == frames;
      float* target = pcm + static_cast<size_t>(done) * format_.channels;
      checkPacket(dred ? opus_decoder_dred_decode_float(state_.single(), dred, call.second - done, target, part)
                       : state_.decode(takesFec ? next : ByteView{}, target, part, takesFec));
      done += part;
    }
    commit(frames, true, out);
  }

  const AudioFormat format_;
  OpusDecoderState state_;
  std::vector<float> floats_;
  std::vector<float> clipMemory_;
  int lastPacketFrames_ = 0;
};

const bool kRegistered =
    registerPacketCodec<OpusPacketEncoder>("opus-encoder") && registerPacketCodec<OpusPacketDecoder>("opus-decoder");

}  // namespace
}  // namespace ossicle
