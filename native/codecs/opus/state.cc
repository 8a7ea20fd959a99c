#include "codecs/opus/state.h"

#include <numeric>

namespace ossicle {
namespace {

void checkControl(int status) {
  require(status != OPUS_UNIMPLEMENTED, "opus: libopus has no such setting for this object.", Code::kUnsupported);
  checkOpus(status, Code::kInvalidArgument);
}

}  // namespace

int checkOpus(int status, Code code) {
  if (status == OPUS_ALLOC_FAIL) throw std::bad_alloc();
  if (status < 0) throw Failure(code, std::string("opus: ") + opus_strerror(status) + ".");
  return status;
}

void requireOpusSetting(int request) {
  require(request % 2 == 0 && request >= OPUS_SET_APPLICATION_REQUEST && request <= OPUS_SET_DRED_DURATION_REQUEST &&
              request != OPUS_RESET_STATE,
          "opus: there is no such setting.");
}

void requireOpusReading(int request) {
  require(request % 2 == 1 && request >= OPUS_GET_APPLICATION_REQUEST && request <= OPUS_GET_DRED_DURATION_REQUEST,
          "opus: there is no such reading.");
}

OpusEncoderState::OpusEncoderState(const Params& params) {
  const AudioFormat format = AudioFormat::from(params);
  const int rate = format.sampleRate;
  const int channels = format.channels;
  const int application = params.integer("application");
  const int family = params.integer("mappingFamily");
  int status = OPUS_OK;
  mapping_.resize(channels);
  if (params.has("mapping")) {
    const ByteView mapping = params.bytes("mapping");
    require(mapping.size == format.channels, "opus: the mapping must name every channel.");
    mapping_.assign(mapping.begin(), mapping.end());
    streams_ = params.integer("streams", 1, kMaxChannels);
    coupledStreams_ = params.integer("coupledStreams", 0, streams_);
    multistream_.reset(
        opus_multistream_encoder_create(rate, channels, streams_, coupledStreams_, mapping.data, application, &status));
  } else if (family == 0) {
    std::iota(mapping_.begin(), mapping_.end(), 0);
    coupledStreams_ = channels - 1;
    single_.reset(opus_encoder_create(rate, channels, application, &status));
  } else if (family == 3) {
    require(opus_projection_ambisonics_encoder_get_size(channels, family) > 0,
            "opus: libopus has no projection for this number of channels.");
    projection_.reset(opus_projection_ambisonics_encoder_create(rate, channels, family, &streams_, &coupledStreams_,
                                                                application, &status));
  } else {
    multistream_.reset(opus_multistream_surround_encoder_create(rate, channels, family, &streams_, &coupledStreams_,
                                                                mapping_.data(), application, &status));
  }
  checkOpus(status, Code::kInvalidArgument);
  memoryBytes_ = opus_multistream_encoder_get_size(streams_, coupledStreams_);
}

size_t OpusEncoderState::encode(const float* pcm, int frames, View<uint8_t> out) {
  return checkOpus(single_        ? opus_encode_float(single_.get(), pcm, frames, out.data, out.size)
                   : multistream_ ? opus_multistream_encode_float(multistream_.get(), pcm, frames, out.data, out.size)
                                  : opus_projection_encode_float(projection_.get(), pcm, frames, out.data, out.size),
                   Code::kInvalidArgument);
}

size_t OpusEncoderState::encode(const int16_t* pcm, int frames, View<uint8_t> out) {
  return checkOpus(single_        ? opus_encode(single_.get(), pcm, frames, out.data, out.size)
                   : multistream_ ? opus_multistream_encode(multistream_.get(), pcm, frames, out.data, out.size)
                                  : opus_projection_encode(projection_.get(), pcm, frames, out.data, out.size),
                   Code::kInvalidArgument);
}

template <typename... Arguments>
int OpusEncoderState::control(int request, Arguments... arguments) {
  return single_        ? opus_encoder_ctl(single_.get(), request, arguments...)
         : multistream_ ? opus_multistream_encoder_ctl(multistream_.get(), request, arguments...)
                        : opus_projection_encoder_ctl(projection_.get(), request, arguments...);
}

void OpusEncoderState::set(int request, int value) {
  requireOpusSetting(request);
  checkControl(control(request, static_cast<opus_int32>(value)));
  if (request == OPUS_SET_BITRATE_REQUEST) bitrate_ = value;
}

int OpusEncoderState::get(int request) {
  requireOpusReading(request);
  // With several streams, libopus reports the shares of the last packet instead of what was set.
  if (request == OPUS_GET_BITRATE_REQUEST && !single_ && bitrate_ > 0) return bitrate_;
  opus_int32 value = 0;
  const int status = control(request, &value);
  if (status != OPUS_UNIMPLEMENTED || single_) {
    checkControl(status);
    return value;
  }
  // The streams know what the whole does not. They share their settings, and the whole is in DTX when all are.
  opus_int32 least = INT32_MAX;
  for (opus_int32 index = 0; index < streams_; index++) {
    OpusEncoder* stream = nullptr;
    checkControl(control(OPUS_MULTISTREAM_GET_ENCODER_STATE_REQUEST, index, &stream));
    checkControl(opus_encoder_ctl(stream, request, &value));
    least = std::min(least, value);
  }
  return least;
}

void OpusEncoderState::reset() { checkControl(control(OPUS_RESET_STATE)); }

Params OpusEncoderState::layout() {
  Params layout;
  opus_int32 gainQ8 = 0;
  if (projection_) {
    opus_int32 bytes = 0;
    checkControl(control(OPUS_PROJECTION_GET_DEMIXING_MATRIX_SIZE_REQUEST, &bytes));
    mapping_.resize(bytes);
    checkControl(control(OPUS_PROJECTION_GET_DEMIXING_MATRIX_REQUEST, mapping_.data(), bytes));
    checkControl(control(OPUS_PROJECTION_GET_DEMIXING_MATRIX_GAIN_REQUEST, &gainQ8));
  }
  layout.set("streams", static_cast<double>(streams_)).set("coupledStreams", static_cast<double>(coupledStreams_));
  layout.set("mapping", mapping_).set("gainQ8", static_cast<double>(gainQ8));
  return layout;
}

// Each stream has up to six coded frames of 1275 bytes, with their framing.
size_t OpusEncoderState::maxPacketBytes() const { return size_t{6 * 1275 + 16} * streams_; }

OpusDecoderState::OpusDecoderState(const Params& params)
    : channels_(AudioFormat::from(params).channels),
      streams_(params.integer("streams", 1, kMaxChannels)),
      codedChannels_(streams_ + params.integer("coupledStreams", 0, streams_)) {
  const int rate = params.integer("sampleRate");
  const int coupledStreams = static_cast<int>(codedChannels_) - streams_;
  Params::Bytes inOrder(codedChannels_);
  std::iota(inOrder.begin(), inOrder.end(), 0);
  Params::Bytes mapping = inOrder;
  if (params.has("demixingMatrix")) {
    // libopus's projection decoder takes square matrices only, and RFC 8486 §3.2 allows any.
    const ByteView matrix = params.bytes("demixingMatrix");
    require(matrix.size == 2 * channels_ * codedChannels_, "opus: the demixing matrix has the wrong size.");
    for (size_t i = 0; i < matrix.size; i += 2) {
      demixing_.push_back(static_cast<float>(static_cast<int16_t>(matrix[i] | matrix[i + 1] << 8)) / 32768);
    }
  } else {
    const ByteView given = params.bytes("mapping");
    require(given.size == channels_, "opus: the mapping must name every channel.", Code::kMalformed);
    mapping.assign(given.begin(), given.end());
  }
  int status = OPUS_OK;
  if (streams_ == 1 && mapping == inOrder && demixing_.empty()) {
    single_.reset(opus_decoder_create(rate, channels_, &status));
  } else {
    multistream_.reset(
        opus_multistream_decoder_create(rate, mapping.size(), streams_, coupledStreams, mapping.data(), &status));
  }
  checkOpus(status, Code::kMalformed);
  memoryBytes_ = opus_multistream_decoder_get_size(streams_, coupledStreams);
  set(OPUS_SET_GAIN_REQUEST, params.integer("gainQ8"));
}

int OpusDecoderState::decode(ByteView packet, float* pcm, int frames, bool fec) {
  if (single_) return opus_decode_float(single_.get(), packet.data, packet.size, pcm, frames, fec);
  if (!demixing_.empty()) coded_.resize(codedChannels_ * frames);
  float* coded = demixing_.empty() ? pcm : coded_.data();
  const int decoded = opus_multistream_decode_float(multistream_.get(), packet.data, packet.size, coded, frames, fec);
  if (!demixing_.empty()) demix(decoded, pcm);
  return decoded;
}

void OpusDecoderState::demix(int frames, float* pcm) const {
  const float* coded = coded_.data();
  for (int frame = 0; frame < frames; frame++, pcm += channels_) {
    std::fill_n(pcm, channels_, 0.0F);
    for (size_t column = 0; column < codedChannels_; column++) {
      const float sample = *coded++;
      const float* weights = &demixing_[column * channels_];
      for (size_t channel = 0; channel < channels_; channel++) pcm[channel] += weights[channel] * sample;
    }
  }
}

OpusDecoder* OpusDecoderState::stream(int index) const {
  OpusDecoder* state = single_.get();
  if (!state)
    checkControl(opus_multistream_decoder_ctl(multistream_.get(), OPUS_MULTISTREAM_GET_DECODER_STATE(index, &state)));
  return state;
}

// The multistream interface passes on only some requests, so they go to the streams themselves.
void OpusDecoderState::set(int request, int value) {
  requireOpusSetting(request);
  for (int index = 0; index < streams_; index++) {
    checkControl(opus_decoder_ctl(stream(index), request, static_cast<opus_int32>(value)));
  }
}

int OpusDecoderState::get(int request) {
  requireOpusReading(request);
  opus_int32 value = 0;
  const bool isOfAllStreams = multistream_ && request == OPUS_GET_FINAL_RANGE_REQUEST;
  checkControl(isOfAllStreams ? opus_multistream_decoder_ctl(multistream_.get(), request, &value)
                              : opus_decoder_ctl(stream(0), request, &value));
  return value;
}

void OpusDecoderState::reset() {
  for (int index = 0; index < streams_; index++) checkControl(opus_decoder_ctl(stream(index), OPUS_RESET_STATE));
}

}  // namespace ossicle
