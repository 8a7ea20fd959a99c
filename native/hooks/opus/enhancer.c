#include "config.h"
#include "main.h"
#include "osce.h"

// libopus computes the speech enhancer's features even while it is off, which is a quarter of SILK's decoding time.
// Nothing reads them: the enhancer's state is reset whenever it is switched on.
void ossicle_enhance_if_on(OSCEModel* model, silk_decoder_state* decoder, silk_decoder_control* control,
                           opus_int16 speech[], opus_int32 bits, int arch) {
  if (decoder->osce.method != OSCE_METHOD_NONE) osce_enhance_frame(model, decoder, control, speech, bits, arch);
}
