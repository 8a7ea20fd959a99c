#pragma once

#include <mpg123.h>

#include <algorithm>

#include "codecs/mp3/frame_header.h"

namespace ossicle {

// mpg123 for layers I to III, one whole frame at a time. It never sees a tag or has to look for a header.
class Mpg123Decoder {
 public:
  static constexpr size_t kMaxSamples = size_t{2} * 1152;

  Mpg123Decoder() : state_(mpg123_new(nullptr, nullptr)) {
    if (!state_) throw std::bad_alloc();
    const long flags = MPG123_QUIET | MPG123_NO_RESYNC | MPG123_NO_READAHEAD | MPG123_IGNORE_INFOFRAME;
    check(mpg123_param2(state_.get(), MPG123_FLAGS, flags, 0));
    check(mpg123_format_none(state_.get()));
    check(mpg123_format2(state_.get(), 0, MPG123_MONO | MPG123_STEREO, MPG123_ENC_FLOAT_32));
    reset();
  }

  // The header of the frame that starts `bytes`, with its size also in free format. None if the frame is not whole.
  static std::optional<MpegFrameHeader> frameAt(ByteView bytes) {
    auto header = MpegFrameHeader::parse(bytes);
    if (!header || header->packetBytes > bytes.size) return std::nullopt;
    if (header->packetBytes == 0) header->packetBytes = bytes.size;
    if (header->packetBytes <= MpegFrameHeader::kBytes + header->paddingBytes) return std::nullopt;
    return header;
  }

  // The samples of the frame that starts `bytes`, valid until the next call. Empty if it is damaged.
  // A layer III frame whose bit reservoir lies before the first frame gives silence.
  View<const float> decode(ByteView bytes) {
    const auto header = frameAt(bytes);
    if (!header) return {};
    if ((bytes[2] >> 4) == 0) setFreeFormatSize(header->packetBytes - header->paddingBytes - MpegFrameHeader::kBytes);
    check(mpg123_feed(state_.get(), bytes.data, header->packetBytes));
    unsigned char* audio = nullptr;
    size_t size = 0;
    int status = mpg123_decode_frame64(state_.get(), nullptr, &audio, &size);
    if (status == MPG123_NEW_FORMAT) status = mpg123_decode_frame64(state_.get(), nullptr, &audio, &size);
    const size_t samples = size_t{header->frames} * header->channels;
    if (status == MPG123_OK && size == samples * sizeof(float)) return {reinterpret_cast<const float*>(audio), samples};
    reset();
    return {};
  }

  // Forgets the bit reservoir and the filters' state, as after a lost frame.
  void reset() { check(mpg123_open_feed(state_.get())); }

 private:
  static void check(int status) { require(status == MPG123_OK, "mp3: the decoder could not be set up", Code::kState); }

  // mpg123 takes this size when it opens a stream.
  void setFreeFormatSize(size_t bodyBytes) {
    if (bodyBytes == freeFormatBytes_) return;
    freeFormatBytes_ = bodyBytes;
    check(mpg123_param2(state_.get(), MPG123_FREEFORMAT_SIZE, static_cast<long>(std::min<size_t>(bodyBytes, 1 << 16)),
                        0));
    reset();
  }

  Owned<mpg123_handle, mpg123_delete> state_;
  size_t freeFormatBytes_ = 0;
};

}  // namespace ossicle
