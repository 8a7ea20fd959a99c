// libopus has one interface for a single stream, one for several and one for projection. These two classes hide which.
#pragma once

#include <opus_projection.h>

#include <vector>

#include "core/writers.h"

namespace ossicle {

// 120 ms at 48 kHz.
constexpr int kMaxOpusPacketFrames = 5760;

// Returns the status unless it is one of libopus's errors.
int checkOpus(int status, Code code);

// These let through the requests that take one integer, and those that give one. With any other, libopus would
// take a number for a pointer.
void requireOpusSetting(int request);
void requireOpusReading(int request);

// The final range is the one reading without a sign.
inline double asOpusReading(int request, int value) {
  return request == OPUS_GET_FINAL_RANGE_REQUEST ? static_cast<double>(static_cast<uint32_t>(value)) : value;
}

// From `sampleRate`, `channels`, `application` and `mappingFamily`. A layout of the caller's own is
// `streams`, `coupledStreams` and `mapping`.
class OpusEncoderState {
 public:
  explicit OpusEncoderState(const Params& params);

  // Floats must be finite. Both return the packet's length.
  size_t encode(const float* pcm, int frames, View<uint8_t> out);
  size_t encode(const int16_t* pcm, int frames, View<uint8_t> out);

  // These take libopus's requests for one integer, and refuse any other.
  void set(int request, int value);
  int get(int request);
  void reset();

  // `streams`, `coupledStreams` and `mapping`. For projection, `mapping` is the demixing matrix, and has a `gainQ8`.
  Params layout();
  size_t maxPacketBytes() const;
  size_t memoryBytes() const { return memoryBytes_; }

 private:
  template <typename... Arguments>
  int control(int request, Arguments... arguments);

  Owned<OpusEncoder, opus_encoder_destroy> single_;
  Owned<OpusMSEncoder, opus_multistream_encoder_destroy> multistream_;
  Owned<OpusProjectionEncoder, opus_projection_encoder_destroy> projection_;
  Params::Bytes mapping_;
  int streams_ = 1;
  int coupledStreams_ = 0;
  int bitrate_ = OPUS_AUTO;
  size_t memoryBytes_ = 0;
};

// From `sampleRate`, `channels`, `streams`, `coupledStreams`, `gainQ8`, and either `mapping` or `demixingMatrix`.
class OpusDecoderState {
 public:
  explicit OpusDecoderState(const Params& params);

  // An empty packet is a lost one. `frames` is at most 120 ms. Returns the frames written, or libopus's error.
  int decode(ByteView packet, float* pcm, int frames, bool fec = false);

  void set(int request, int value);
  int get(int request);
  void reset();

  // Null if there are several streams.
  OpusDecoder* single() const { return single_.get(); }
  size_t memoryBytes() const { return memoryBytes_; }

 private:
  OpusDecoder* stream(int index) const;
  void demix(int frames, float* pcm) const;

  Owned<OpusDecoder, opus_decoder_destroy> single_;
  Owned<OpusMSDecoder, opus_multistream_decoder_destroy> multistream_;
  size_t channels_;
  int streams_;
  size_t codedChannels_;
  // For each coded channel, its weight in each output channel.
  std::vector<float> demixing_;
  std::vector<float> coded_;
  size_t memoryBytes_ = 0;
};

}  // namespace ossicle
