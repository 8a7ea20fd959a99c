// Finds the ends of AAC blocks that have no lengths, as in ADIF. Only decoding a block tells where it ends.
#include <aacdecoder_lib.h>

#include "core/writers.h"

namespace ossicle {
namespace {

constexpr uint32_t kBlockFrames = 1024;
constexpr size_t kMaxChannelBytes = 768;
constexpr size_t kMaxBlockBytes = 16384;

// With `continuous`, the input packets are parts of one stream, and `broken` is reported where the blocks stop.
// Otherwise each holds the blocks that its duration says, each followed by `gapBytes`; a broken one comes out empty.
class AacSplitter : public Stage {
 public:
  explicit AacSplitter(const Params& params)
      : state_(aacDecoder_Open(TT_MP4_ADIF, 1)),
        gapBytes_(params.integer("gapBytes", 0, 2)),
        lookaheadBytes_(kMaxChannelBytes * (params.integer("channels", 1, kMaxChannels) + 1)),
        isContinuous_(params.flag("continuous")) {
    if (!state_) throw std::bad_alloc();
    const ByteView config = params.bytes("config");
    auto* bytes = const_cast<UCHAR*>(config.data);
    const auto size = static_cast<UINT>(config.size);
    require(size > 0 && aacDecoder_ConfigRaw(state_.get(), &bytes, &size) == AAC_DEC_OK,
            "aac: the stream needs tools or channels that the decoder lacks.", Code::kUnsupported);
    aacDecoder_SetParam(state_.get(), AAC_PCM_LIMITER_ENABLE, 0);
  }

  void run(const StageInput& input, StageOutput& output) override {
    PacketWriter out(output);
    for (const Packet& packet : input.packets) {
      if (!isContinuous_) {
        splitPacket(packet, out);
      } else if (!isBroken_) {
        held_.insert(held_.end(), packet.bytes.begin(), packet.bytes.end());
      }
    }
    splitHeld(input.last ? 1 : lookaheadBytes_, out);
    if (isBroken_) output.readings.set("broken", 1.0);
  }

 private:
  void splitPacket(const Packet& packet, PacketWriter& out) {
    ByteView rest = packet.bytes;
    const uint32_t blocks = std::min(packet.frames / kBlockFrames, 4U);
    for (uint32_t block = 0; block < blocks; block++) {
      const size_t size = blocks == 1 ? rest.size : measure(rest);
      out.append(rest.slice(0, size), kBlockFrames);
      const size_t used = size == 0 ? rest.size : std::min(size + gapBytes_, rest.size);
      rest = rest.slice(used, rest.size - used);
    }
  }

  void splitHeld(size_t fewestBytes, PacketWriter& out) {
    size_t used = 0;
    while (!isBroken_ && held_.size() - used >= fewestBytes) {
      const ByteView rest{held_.data() + used, std::min(held_.size() - used, lookaheadBytes_)};
      const size_t size = measure(rest);
      isBroken_ = size == 0;
      if (size > 0) out.append(rest.slice(0, size), kBlockFrames);
      used += size;
    }
    held_.erase(held_.begin(), held_.begin() + static_cast<ptrdiff_t>(used));
  }

  // The size of the block that starts `bytes`, or 0 if it is broken or cut.
  size_t measure(ByteView bytes) {
    if (bytes.empty()) return 0;
    aacDecoder_SetParam(state_.get(), AAC_TPDEC_CLEAR_BUFFER, 1);
    auto* data = const_cast<UCHAR*>(bytes.data);
    const auto size = static_cast<UINT>(std::min(bytes.size, kMaxBlockBytes));
    UINT left = size;
    UINT freeBefore = 0;
    UINT freeAfter = 0;
    aacDecoder_Fill(state_.get(), &data, &size, &left);
    aacDecoder_GetFreeBytes(state_.get(), &freeBefore);
    if (aacDecoder_DecodeFrame(state_.get(), pcm_.data(), static_cast<INT>(pcm_.size()), 0) != AAC_DEC_OK) return 0;
    aacDecoder_GetFreeBytes(state_.get(), &freeAfter);
    return freeAfter - freeBefore <= size ? freeAfter - freeBefore : 0;
  }

  Owned<AAC_DECODER_INSTANCE, aacDecoder_Close> state_;
  std::vector<INT_PCM> pcm_ = std::vector<INT_PCM>(size_t{8} * 2 * kBlockFrames);
  std::vector<uint8_t> held_;
  const size_t gapBytes_;
  const size_t lookaheadBytes_;
  const bool isContinuous_;
  bool isBroken_ = false;
};

const bool kRegistered = registerStage<AacSplitter>("aac-splitter");

}  // namespace
}  // namespace ossicle
