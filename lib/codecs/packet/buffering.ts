import type { AudioFormat } from '../../core/audio.js';
import { defaultLayout } from '../../core/layout.js';
import { mustBe } from '../../core/validate.js';
import type { Codec, EncoderRequest } from '../codec.js';
import type { Pcm } from './arguments.js';
import { type EncodedPacket, Encoder, packetsOf } from './classes.js';
import { type AnyArray, NativeCodec, Operation } from './native.js';

/** Opens the pipeline's own encoder, which must take the format as it is. `memoryBytes` is what V8 is told. */
export function openBufferingEncoder<Options>(
  codec: Codec<Options>,
  { sampleRate, channels }: Omit<AudioFormat, 'layout'>,
  request: EncoderRequest<Options>,
  memoryBytes: number,
): NativeCodec {
  const format = { sampleRate, channels, layout: defaultLayout(channels) };
  const plan = (codec as Required<Codec<Options>>).encoder({ format }, request);
  if (plan.format.sampleRate !== sampleRate) {
    throw mustBe(`${request.codec}: sampleRate`, `one that the codec has, like ${plan.format.sampleRate}`, sampleRate);
  }
  const { name, params } = plan.stage;
  return new NativeCodec(request.codec, 'buffering-encoder', { ...params, ...format, stage: name, memoryBytes });
}

/** An encoder that takes any length of audio, and decides for itself when a packet is finished. */
export abstract class BufferingEncoder<Samples extends AnyArray = Pcm> extends Encoder<Samples> {
  /** Takes any number of interleaved frames, and returns the packets that they finish: none, one or several. */
  encode(pcm: Samples): EncodedPacket[] {
    return packetsOf({ data: this.encodeToNew(pcm), pieces: this.native.pieces() });
  }

  /** Ends the stream, and returns its last packets. */
  flush(): EncodedPacket[] {
    return packetsOf({ data: this.native.run(Operation.flush), pieces: this.native.pieces() });
  }

  /** The packets that `encodeInto` has just written end to end. */
  get lastPackets(): { bytes: number; frames: number }[] {
    return this.native.pieces().map(({ size, frames }) => ({ bytes: size, frames }));
  }

  /** The bytes of finished packets that `out` had no room for. They come first in the next call. */
  get waitingBytes(): number {
    return this.native.get(0);
  }
}
