import type { Pcm } from './arguments.js';
import { audioOf, type DecodedPcm, PacketDecoder } from './classes.js';
import { type AnyArray, ArrayType, Operation } from './native.js';

/** The properties of DescribingDecoder in native/codecs/packet/describing_decoder.h. */
const [SAMPLE_RATE, CHANNELS] = [-1, -2];
export const CONCEALED = -3;

/** A decoder whose packets decide the format, which may change from one to the next. */
export abstract class DescribingDecoder<Samples extends AnyArray = Pcm> extends PacketDecoder<Samples> {
  /** Of the last audio. Before any, what the options or the config say, or 0. */
  get sampleRate(): number {
    return this.native.get(SAMPLE_RATE);
  }

  /** Of the last audio. Before any, what the options or the config say, or 0. */
  get channels(): number {
    return this.native.get(CHANNELS);
  }

  /** Decodes to interleaved floats that carry their format. A bad packet throws, and the next good one decodes. */
  override decode(packet: Uint8Array): DecodedPcm {
    this.checkPacket(packet);
    return this.runToAudio(Operation.code, packet);
  }

  /** @internal */
  protected runToAudio(operation: number, packet?: Uint8Array): DecodedPcm {
    return audioOf(this.native.run(operation, packet, ArrayType.float32), this.native.pieces()[0]);
  }
}
