#pragma once

#include <aacdecoder_lib.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace ossicle {

// Where the channels of a decoded AAC packet belong.
struct AacSpeakers {
  // A WAVE speaker mask, or 0 if no mask describes the channels.
  uint32_t layout = 0;
  // For each channel in WAVE order, its index in the stream. Empty where the two orders are the same.
  std::vector<uint8_t> sources;
};

namespace aac_speakers {

enum : uint32_t {
  kFrontLeft = 0x1,
  kFrontRight = 0x2,
  kCentre = 0x4,
  kLowFrequency = 0x8,
  kBackLeft = 0x10,
  kBackRight = 0x20,
  kInnerLeft = 0x40,
  kInnerRight = 0x80,
  kBackCentre = 0x100,
  kSideLeft = 0x200,
  kSideRight = 0x400,
  kTopLeft = 0x1000,
  kTopRight = 0x4000,
};

// The speakers of a group of `count` channels, in the stream's order. lib/codecs/aac/channels.ts has the same rule.
inline std::vector<uint32_t> ofGroup(AUDIO_CHANNEL_TYPE group, size_t count, bool hasSides) {
  if (group == ACT_FRONT && count == 1) return {kCentre};
  if (group == ACT_FRONT && count == 2) return {kFrontLeft, kFrontRight};
  if (group == ACT_FRONT && count == 3) return {kCentre, kFrontLeft, kFrontRight};
  if (group == ACT_FRONT && count == 4) return {kInnerLeft, kInnerRight, kFrontLeft, kFrontRight};
  if (group == ACT_FRONT && count == 5) return {kCentre, kInnerLeft, kInnerRight, kFrontLeft, kFrontRight};
  if (group == ACT_SIDE && count == 2) return {kSideLeft, kSideRight};
  if (group == ACT_BACK && count == 1) return {kBackCentre};
  if (group == ACT_BACK && count == 2) return {kBackLeft, kBackRight};
  if (group == ACT_BACK && count == 3 && hasSides) return {kBackLeft, kBackRight, kBackCentre};
  if (group == ACT_BACK && count == 3) return {kSideLeft, kSideRight, kBackCentre};
  if (group == ACT_BACK && count == 4) return {kSideLeft, kSideRight, kBackLeft, kBackRight};
  if (group == ACT_LFE && count == 1) return {kLowFrequency};
  if (group == ACT_FRONT_TOP && count == 2) return {kTopLeft, kTopRight};
  return {};
}

// Each channel's speaker, or 0 where it has none.
inline std::vector<uint32_t> ofStream(const CStreamInfo& info) {
  // The standard puts five speakers in front here, but encoders and players use it for ordinary 7.1.
  if (info.channelConfig == 7 && info.numChannels == 8) {
    return {kCentre, kFrontLeft, kFrontRight, kSideLeft, kSideRight, kBackLeft, kBackRight, kLowFrequency};
  }
  const AUDIO_CHANNEL_TYPE* first = info.pChannelType;
  const AUDIO_CHANNEL_TYPE* last = first + info.numChannels;
  const bool hasSides = std::find(first, last, ACT_SIDE) != last;
  std::vector<uint32_t> speakers;
  for (const AUDIO_CHANNEL_TYPE* type = first; type != last; type++) {
    const std::vector<uint32_t> group = ofGroup(*type, std::count(first, last, *type), hasSides);
    speakers.push_back(group.empty() ? 0 : group[std::count(first, type, *type)]);
  }
  return speakers;
}

}  // namespace aac_speakers

inline AacSpeakers aacSpeakers(const CStreamInfo& info) {
  using namespace aac_speakers;
  if (info.numChannels <= 2) return {info.numChannels == 1 ? kCentre : kFrontLeft | kFrontRight, {}};
  const std::vector<uint32_t> speakers = ofStream(info);
  AacSpeakers result;
  for (const uint32_t speaker : speakers) {
    if (speaker == 0 || (result.layout & speaker) != 0) return {};
    result.layout |= speaker;
    result.sources.push_back(static_cast<uint8_t>(result.sources.size()));
  }
  std::sort(result.sources.begin(), result.sources.end(),
            [&](uint8_t a, uint8_t b) { return speakers[a] < speakers[b]; });
  return result;
}

}  // namespace ossicle
