#include "codecs/packet/codec.h"

namespace ossicle {
namespace {

// An encoder of the pipeline, named by `stage`, as a packet class. Packets that the output has no room for wait for
// the next call. An Int32Array holds samples of `bitsPerSample`, and `memoryBytes` is the size of the state.
class BufferingEncoder : public PacketCodec {
 public:
  explicit BufferingEncoder(const Params& params)
      : format_(AudioFormat::from(params)),
        int32Bits_(params.has("bitsPerSample") ? params.integer("bitsPerSample", 2, 32) : 32),
        memoryBytes_(params.integer("memoryBytes", 0)),
        stage_(createStage(params.text("stage"), params)) {}

  void checkInput(const Array& pcm) const override { requireWholeFrames(pcm, format_); }

  void run(const PacketCall& call, PacketOutput& out) override {
    const bool ends = call.operation == Operation::kFlush;
    if (!hasEnded_) {
      // A stage that throws is never called again.
      hasEnded_ = true;
      stage_->run({{}, ends ? Samples{} : atFullScale(call.input.samples()), ends}, waiting_);
      hasEnded_ = ends;
    } else {
      require(call.input.size == 0, "the stream has ended. Make a new encoder.", Code::kState);
    }
    deliver(out);
  }

  // The one property is the count of bytes that wait.
  double get(int /*property*/) override { return static_cast<double>(waiting_.data.size() - nextByte_); }
  Params info() override { return stage_->info(); }
  size_t memoryBytes() const override { return memoryBytes_; }

 private:
  Samples atFullScale(Samples pcm) {
    if (pcm.type != SampleType::kInt32 || int32Bits_ == 32) return pcm;
    const int32_t highest = (1 << (int32Bits_ - 1)) - 1;
    const auto* samples = static_cast<const int32_t*>(pcm.data);
    scaled_.resize(pcm.size);
    std::transform(samples, samples + pcm.size, scaled_.begin(), [&](int32_t sample) {
      return static_cast<int32_t>(static_cast<uint32_t>(std::clamp(sample, -highest - 1, highest))
                                  << (32 - int32Bits_));
    });
    return {scaled_.data(), pcm.size, SampleType::kInt32};
  }

  // PacketWriter's table has each packet's bytes, then its frames.
  void deliver(PacketOutput& out) {
    const size_t firstRow = nextRow_;
    for (; nextRow_ < waiting_.table.size(); nextRow_ += 2) {
      const size_t bytes = waiting_.table[nextRow_];
      if (bytes > out.room() && nextRow_ > firstRow) return;
      if (bytes > out.room()) {
        throw Failure(Code::kInvalidArgument, "out needs room for " + std::to_string(bytes) +
                                                  " bytes. The audio is kept: call again with an empty pcm.");
      }
      out.writePacket({waiting_.data.data() + nextByte_, bytes}, waiting_.table[nextRow_ + 1]);
      nextByte_ += bytes;
    }
    waiting_.data.clear();
    waiting_.table.clear();
    nextRow_ = nextByte_ = 0;
  }

  const AudioFormat format_;
  const int int32Bits_;
  const size_t memoryBytes_;
  std::unique_ptr<Stage> stage_;
  std::vector<int32_t> scaled_;
  StageOutput waiting_;
  size_t nextRow_ = 0;
  size_t nextByte_ = 0;
  bool hasEnded_ = false;
};

const bool kRegistered = registerPacketCodec<BufferingEncoder>("buffering-encoder");

}  // namespace
}  // namespace ossicle
