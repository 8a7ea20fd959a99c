#pragma once

#include "codecs/opus/state.h"
#include "codecs/packet/codec.h"

namespace ossicle {

// The deep redundancy of one packet, with the model that unpacks it.
class OpusRedundancy : public PacketCodec {
 public:
  explicit OpusRedundancy(const Params& params);

  // kCode parses a packet, reaching back `first` frames at most, and processes it unless `second` is set.
  void run(const PacketCall& call, PacketOutput& out) override;
  double get(int property) override;
  size_t memoryBytes() const override { return opus_dred_decoder_get_size() + opus_dred_get_size(); }

  // Null if the packet has none. Throws if processing is still deferred.
  const OpusDRED* processed() const;

 private:
  enum Property { kReachFrames, kGapFrames };

  Owned<OpusDREDDecoder, opus_dred_decoder_destroy> model_;
  Owned<OpusDRED, opus_dred_free> data_;
  int sampleRate_;
  int reachFrames_ = 0;
  int gapFrames_ = 0;
  bool deferred_ = false;
};

}  // namespace ossicle
