#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "core/byte_buffer.h"
#include "core/params.h"
#include "core/samples.h"

namespace ossicle {

struct Packet {
  ByteView bytes;
  // How long the container says it lasts.
  uint32_t frames;
};

// One call's input: packets for a decoder, samples for a filter or an encoder.
struct StageInput {
  std::vector<Packet> packets;
  Samples samples;
  // Nothing follows, so the stage gives up whatever it holds.
  bool last = false;
};

// One call's output. `table` describes `data`, as PcmWriter or PacketWriter lays it out.
struct StageOutput {
  // The writers call this for each piece, so that a job that has ended stops in mid-call.
  void requireWanted() const { require(!(abandoned && *abandoned), "the job has ended", Code::kState); }

  ByteBuffer data;
  std::vector<uint32_t> table;
  Params readings;
  const std::atomic<bool>* abandoned = nullptr;
};

// A step of the pipeline. It is made and run on the pool, one call at a time.
class Stage {
 public:
  virtual ~Stage() = default;
  virtual void run(const StageInput& input, StageOutput& output) = 0;
  // What TypeScript needs to know of the stage. It is read after opening, and again after the last call.
  virtual Params info() { return {}; }
  // Changes settings between calls.
  virtual void configure(const Params& /*params*/) { throw Failure(Code::kState, "this stage has no live settings"); }
};

using StageFactory = std::unique_ptr<Stage> (*)(const Params&);

bool registerStage(const char* name, StageFactory factory);
std::unique_ptr<Stage> createStage(const std::string& name, const Params& params);

// Beside a stage's class: `const bool kRegistered = registerStage<Resampler>("resample");`
template <typename T>
bool registerStage(const char* name) {
  return registerStage(name,
                       [](const Params& params) -> std::unique_ptr<Stage> { return std::make_unique<T>(params); });
}

}  // namespace ossicle
