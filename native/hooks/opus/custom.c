#include "config.h"
// The configuration comes first.
#include "celt.h"
#include "lpcnet_private.h"

// opus_custom_decode_float follows a null pointer when it conceals, since it has no state for the neural concealer.
// This gives it one without a model, which it only reads. Two bytes or fewer count as a lost packet.
int ossicle_custom_decode(OpusCustomDecoder* decoder, const unsigned char* packet, int bytes, float* pcm, int frames) {
  static LPCNetPLCState idle;
  return celt_decode_with_ec_dred(decoder, packet, bytes, pcm, frames, NULL, 0, bytes <= 2 ? &idle : NULL);
}
