#include "codecs/opus/dred.h"

namespace ossicle {

OpusRedundancy::OpusRedundancy(const Params& params) : sampleRate_(params.integer("sampleRate", 8000, 48000)) {
  int status = OPUS_OK;
  model_.reset(opus_dred_decoder_create(&status));
  checkOpus(status, Code::kUnsupported);
  data_.reset(opus_dred_alloc(&status));
  checkOpus(status, Code::kUnsupported);
}

void OpusRedundancy::run(const PacketCall& call, PacketOutput& /*out*/) {
  if (call.operation == Operation::kCode) {
    const ByteView packet = call.input.bytes();
    reachFrames_ = gapFrames_ = 0;
    deferred_ = false;
    require(!packet.empty(), "a packet cannot be empty.", Code::kMalformed);
    // A packet carries 1.04 s at most, and libopus multiplies the request by 100 in 32 bits.
    // It stops up to 20 ms short of what it is asked for.
    const int wanted = std::clamp(call.first, 0, 2 * sampleRate_) + sampleRate_ / 50;
    reachFrames_ = checkOpus(
        opus_dred_parse(model_.get(), data_.get(), packet.data, packet.size, wanted, sampleRate_, &gapFrames_, 1),
        Code::kMalformed);
    deferred_ = reachFrames_ > 0;
    if (call.second != 0) return;
  }
  if (deferred_) checkOpus(opus_dred_process(model_.get(), data_.get(), data_.get()), Code::kMalformed);
  deferred_ = false;
}

double OpusRedundancy::get(int property) { return property == kReachFrames ? reachFrames_ : gapFrames_; }

const OpusDRED* OpusRedundancy::processed() const {
  require(!deferred_, "the redundancy is parsed but not processed. Call process() first.", Code::kState);
  return reachFrames_ > 0 ? data_.get() : nullptr;
}

namespace {
const bool kRegistered = registerPacketCodec<OpusRedundancy>("opus-dred");
}

}  // namespace ossicle
