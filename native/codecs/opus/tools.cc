// What libopus does to packets and samples without coding them.
#include <deque>

#include "codecs/opus/state.h"
#include "codecs/packet/codec.h"

namespace ossicle {
namespace {

// libopus's repacketizer takes stack space in proportion to its input. 120 ms of audio fit in 61,300 bytes.
constexpr size_t kMaxRepackedBytes = 65535;

ByteView packetOf(const PacketCall& call) {
  const ByteView packet = call.input.bytes();
  require(!packet.empty(), "a packet cannot be empty.", Code::kMalformed);
  return packet;
}

// kCode adds a packet. kRead writes the coded frames from `first` up to `second` as one packet.
class Repacketizer : public PacketCodec {
 public:
  explicit Repacketizer(const Params& /*params*/) : state_(opus_repacketizer_create()) {
    if (!state_) throw std::bad_alloc();
  }

  void run(const PacketCall& call, PacketOutput& out) override {
    if (call.operation == Operation::kCode) return add(packetOf(call));
    if (call.operation == Operation::kRead) return write(call.first, call.second, out);
    opus_repacketizer_init(state_.get());
    packets_.clear();
    heldBytes_ = 0;
  }

  double get(int /*property*/) override { return opus_repacketizer_get_nb_frames(state_.get()); }
  size_t memoryBytes() const override { return opus_repacketizer_get_size(); }

 private:
  void add(ByteView packet) {
    require(heldBytes_ + packet.size <= kMaxRepackedBytes, "a repacketizer holds 65535 bytes at most.", Code::kLimit);
    // libopus keeps pointers into the packet.
    const Params::Bytes& copy = packets_.emplace_back(packet.begin(), packet.end());
    if (opus_repacketizer_cat(state_.get(), copy.data(), copy.size()) == OPUS_OK) {
      heldBytes_ += packet.size;
      return;
    }
    packets_.pop_back();
    throw Failure(Code::kMalformed,
                  "the packet is damaged, differs from the others in mode, bandwidth, frame length or channels, "
                  "or would make the total longer than 120 ms. Take the output, reset(), and add it again.");
  }

  void write(int begin, int end, PacketOutput& out) {
    // Each of up to 48 coded frames may gain a length, and an extension's framing.
    const size_t enough = heldBytes_ + heldBytes_ / 64 + 512;
    const size_t room = std::min(out.room(), enough);
    const int bytes = opus_repacketizer_out_range(state_.get(), begin, end, out.reserve<uint8_t>(room), room);
    require(bytes != OPUS_BUFFER_TOO_SMALL, "out is too small for the packet.");
    out.commitPacket(checkOpus(bytes, Code::kMalformed));
  }

  Owned<OpusRepacketizer, opus_repacketizer_destroy> state_;
  std::deque<Params::Bytes> packets_;
  size_t heldBytes_ = 0;
};

// kPad and kUnpad take the number of streams in `first`, and kPad the new length in `second`.
// kRead describes a packet in 32-bit integers, as lib/codecs/opus/packet-tools.ts lays them out.
class PacketTools : public PacketCodec {
 public:
  explicit PacketTools(const Params& /*params*/) {}

  void run(const PacketCall& call, PacketOutput& out) override {
    const ByteView packet = packetOf(call);
    if (call.operation == Operation::kRead) return inspect(packet, out);
    require(call.first >= 1 && call.first <= kMaxChannels, "there is no such number of streams.");
    const bool pads = call.operation == Operation::kPad;
    require(!pads || packet.size <= kMaxRepackedBytes, "a packet to pad has 65535 bytes at most.", Code::kLimit);
    const size_t room = pads ? std::max<int64_t>(call.second, packet.size) : packet.size;
    uint8_t* copy = out.reserve<uint8_t>(room);
    std::copy(packet.begin(), packet.end(), copy);
    const int status = pads ? opus_multistream_packet_pad(copy, packet.size, room, call.first)
                            : opus_multistream_packet_unpad(copy, packet.size, call.first);
    checkOpus(status, Code::kMalformed);
    out.commitPacket(pads ? room : status);
  }

  Params info() override { return Params().set("version", opus_get_version_string()); }
  size_t memoryBytes() const override { return 0; }

 private:
  static void inspect(ByteView packet, PacketOutput& out) {
    const uint8_t* starts[48];
    opus_int16 sizes[48];
    const int count =
        checkOpus(opus_packet_parse(packet.data, packet.size, nullptr, starts, sizes, nullptr), Code::kMalformed);
    // libopus reads the first byte of the first coded frame, even if that has none.
    const bool hasLbrr = sizes[0] > 0 && opus_packet_has_lbrr(packet.data, packet.size) > 0;
    std::vector<int32_t> fields = {opus_packet_get_bandwidth(packet.data), opus_packet_get_nb_channels(packet.data),
                                   opus_packet_get_samples_per_frame(packet.data, 48000), hasLbrr,
                                   static_cast<int32_t>(starts[0] - packet.data)};
    fields.insert(fields.end(), sizes, sizes + count);
    out.writeAudio({fields.data(), fields.size(), SampleType::kInt32}, {0, 1});
  }
};

// Bends its input in place.
class SoftClipper : public PacketCodec {
 public:
  explicit SoftClipper(const Params& params)
      : format_{0, static_cast<uint32_t>(params.integer("channels", 1, kMaxChannels))}, memory_(format_.channels) {}

  void checkInput(const Array& pcm) const override { requireWholeFrames(pcm, format_); }

  void run(const PacketCall& call, PacketOutput& /*out*/) override {
    if (call.operation != Operation::kCode) return std::fill(memory_.begin(), memory_.end(), 0.0F);
    require(call.input.type == ArrayType::kFloat32 && call.input.size <= INT_MAX, "expected a Float32Array");
    auto* pcm = static_cast<float*>(call.input.data);
    if (!isWithin(kSafePeak, pcm, call.input.size)) convertToSafeFloats(call.input.samples(), pcm);
    opus_pcm_soft_clip(pcm, call.input.size / format_.channels, format_.channels, memory_.data());
  }

  size_t memoryBytes() const override { return memory_.size() * sizeof(float); }

 private:
  const AudioFormat format_;
  std::vector<float> memory_;
};

const bool kRegistered = registerPacketCodec<Repacketizer>("opus-repacketizer") &&
                         registerPacketCodec<PacketTools>("opus-tools") &&
                         registerPacketCodec<SoftClipper>("opus-soft-clipper");

}  // namespace
}  // namespace ossicle
