import { addon } from '../../core/addon.js';
import type { Readings, StageParams } from '../../core/stage.js';

/** In the order of Operation in native/codecs/packet/codec.h. */
export const Operation = {
  code: 0,
  conceal: 1,
  flush: 2,
  reset: 3,
  fec: 4,
  dred: 5,
  read: 6,
  process: 7,
  pad: 8,
  unpad: 9,
} as const;

/** ArrayType in native/codecs/packet/output.h. */
export const ArrayType = { int16: 0, int32: 1, float32: 2, bytes: 4 } as const;

export type AnyArray = Uint8Array | Int16Array | Int32Array | Float32Array;

/** One packet, or one block of audio, of a call's output. `start` and `size` count bytes or samples. */
export interface Piece {
  start: number;
  size: number;
  frames: number;
  sampleRate: number;
  channels: number;
  concealed: boolean;
}

export interface PiecedOutput {
  data: ArrayBuffer;
  pieces: Piece[];
}

type Handle = { readonly handle: unique symbol };
type Input = AnyArray | Handle | undefined;

interface Binding {
  openCodec(name: string, label: string, params: StageParams): Handle;
  runCodecInto(codec: Handle, operation: number, input: Input, out: AnyArray, first: number, second: number): number;
  runCodec(codec: Handle, operation: number, input: Input, type: number, first: number, second: number): ArrayBuffer;
  runCodecBatch(codec: Handle, inputs: unknown[], type: number): Promise<{ data: ArrayBuffer; table: Uint32Array }>;
  getCodecProperty(codec: Handle, property: number): number;
  setCodecProperty(codec: Handle, property: number, value: number): void;
  codecInfo(codec: Handle): Readings;
  codecPieces(codec: Handle): Uint32Array;
  closeCodec(codec: Handle): void;
}

const PIECE_COLUMNS = 5;

function piecesOf(table: Uint32Array): Piece[] {
  const pieces: Piece[] = [];
  for (let row = 0, start = 0; row < table.length; start += table[row], row += PIECE_COLUMNS) {
    pieces.push({
      start,
      size: table[row],
      frames: table[row + 1],
      sampleRate: table[row + 2],
      channels: table[row + 3],
      concealed: table[row + 4] !== 0,
    });
  }
  return pieces;
}

/** A PacketCodec of the addon. What `first` and `second` mean stands beside each one's C++ class. */
export class NativeCodec {
  /** What messages start with, like "opus". */
  readonly label: string;
  readonly handle: Handle;
  readonly #binding: Binding = addon();

  constructor(label: string, name: string, params: StageParams) {
    this.label = label;
    this.handle = this.#binding.openCodec(name, label, params);
  }

  /** Returns the count of bytes or frames. */
  runInto(operation: number, input: Input, out: AnyArray, first = 0, second = 0): number {
    return this.#binding.runCodecInto(this.handle, operation, input, out, first, second);
  }

  run(operation: number, input?: Input, type: number = ArrayType.bytes, first = 0, second = 0): ArrayBuffer {
    return this.#binding.runCodec(this.handle, operation, input, type, first, second);
  }

  /** Codes each input on the pool. A null is a lost packet. */
  async runBatch(inputs: (AnyArray | null)[], type: number): Promise<PiecedOutput> {
    const { data, table } = await this.#binding.runCodecBatch(this.handle, inputs, type);
    return { data, pieces: piecesOf(table) };
  }

  /** Of the last synchronous call. */
  pieces(): Piece[] {
    return piecesOf(this.#binding.codecPieces(this.handle));
  }

  get(property: number): number {
    return this.#binding.getCodecProperty(this.handle, property);
  }

  set(property: number, value: number): void {
    this.#binding.setCodecProperty(this.handle, property, value);
  }

  info(): Readings {
    return this.#binding.codecInfo(this.handle);
  }

  close(): void {
    this.#binding.closeCodec(this.handle);
  }
}
