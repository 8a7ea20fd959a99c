#pragma once

#include "codecs/packet/codec.h"

namespace ossicle {

// A decoder whose packets decide the format. The optional `sampleRate` and `channels` stand until one does.
class DescribingDecoder : public PacketCodec {
 public:
  explicit DescribingDecoder(const Params& params) {
    if (params.has("sampleRate")) format_.sampleRate = params.integer("sampleRate", 0);
    if (params.has("channels")) format_.channels = params.integer("channels", 0, kMaxChannels);
  }

  double get(int property) override {
    return property == kSampleRate ? format_.sampleRate : property == kChannels ? format_.channels : concealed_;
  }

 protected:
  // Negative, to keep clear of a library's own numbers.
  enum Property { kSampleRate = -1, kChannels = -2, kConcealed = -3 };

  static ByteView packetOf(const PacketCall& call) {
    require(call.operation == Operation::kCode, "this codec cannot conceal a lost packet.", Code::kUnsupported);
    return call.input.bytes();
  }

  AudioFormat format_;
  bool concealed_ = false;
};

}  // namespace ossicle
