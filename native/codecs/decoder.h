#pragma once

#include "core/writers.h"

namespace ossicle {

// A stage from packets to PCM, in WAVE channel order. It reports the count of `damaged` packets.
class Decoder : public Stage {
 public:
  // The format that the container states.
  explicit Decoder(const Params& params) : format_(AudioFormat::from(params)) {}

  void run(const StageInput& input, StageOutput& output) final {
    PcmWriter out(output);
    int damaged = 0;
    for (const Packet& packet : input.packets) {
      if (!packet.bytes.empty() && decode(packet, out)) continue;
      damaged++;
      conceal(packet.frames, out);
    }
    if (input.last) drain(out);
    if (damaged > 0) output.readings.set("damaged", static_cast<double>(damaged));
  }

 protected:
  // Returns false, having committed nothing, if the packet is damaged.
  virtual bool decode(const Packet& packet, PcmWriter& out) = 0;

  // Stands in for a damaged or lost packet, so that later audio keeps its place.
  virtual void conceal(uint32_t frames, PcmWriter& out) {
    std::fill_n(out.append<int16_t>(frames, format_), size_t{frames} * format_.channels, 0);
  }

  // Writes what the codec still holds after the last packet.
  virtual void drain(PcmWriter& /*out*/) {}

  // A decoder updates this when the stream says otherwise.
  AudioFormat format_;
};

}  // namespace ossicle
