// The numeric arrays of a level 5 MAT-file. Each is an element that holds further elements, and may be deflated.
import { constants, inflateSync } from 'node:zlib';
import type { ByteReader } from '../../core/io/reader.js';
import type { Job } from '../../core/job.js';

export interface NumberType {
  /** The form of PCM that it is, without the byte order. */
  form: string;
  bytes: number;
  read(view: DataView, offset: number, littleEndian: boolean): number;
  Array: new (length: number) => ArrayBufferView & { [index: number]: number };
}

const S8: NumberType = { form: 's8', bytes: 1, Array: Int8Array, read: (view, at) => view.getInt8(at) };
const U8: NumberType = { form: 'u8', bytes: 1, Array: Uint8Array, read: (view, at) => view.getUint8(at) };
const S16: NumberType = { form: 's16', bytes: 2, Array: Int16Array, read: (view, at, le) => view.getInt16(at, le) };
const U16: NumberType = { form: 'u16', bytes: 2, Array: Uint16Array, read: (view, at, le) => view.getUint16(at, le) };
const S32: NumberType = { form: 's32', bytes: 4, Array: Int32Array, read: (view, at, le) => view.getInt32(at, le) };
const U32: NumberType = { form: 'u32', bytes: 4, Array: Uint32Array, read: (view, at, le) => view.getUint32(at, le) };
const F32: NumberType = { form: 'f32', bytes: 4, Array: Float32Array, read: (view, at, le) => view.getFloat32(at, le) };
const F64: NumberType = { form: 'f64', bytes: 8, Array: Float64Array, read: (view, at, le) => view.getFloat64(at, le) };

type TypeTable = Record<number, NumberType | undefined>;
const STORAGE_TYPES: TypeTable = { 1: S8, 2: U8, 3: S16, 4: U16, 5: S32, 6: U32, 7: F32, 9: F64 };
const CLASSES: TypeTable = { 6: F64, 7: F32, 8: S8, 9: U8, 10: S16, 11: U16, 12: S32, 13: U32 };

const [MATRIX, COMPRESSED] = [14, 15];
const COMPLEX_OR_LOGICAL = 0xa00;
export const TAG_BYTES = 8;
/** Holds all that comes before an array's values, deflated or not. */
const HEAD_BYTES = 1024;
/** Each costs a read, so their count must have a bound. */
const MAX_VARIABLES = 1000;

/** A real array of two dimensions. Its values lie column after column. */
export interface Variable {
  name: string;
  rows: number;
  columns: number;
  /** What the values mean. MATLAB stores them in a smaller type wherever they fit one. */
  type: NumberType;
  storage: NumberType;
  first?: number;
  /** Where the element's body lies in the file. */
  start: number;
  bytes: number;
  isCompressed: boolean;
  /** From the start of the body, once that is inflated. */
  valuesOffset: number;
}

type Description = Omit<Variable, 'start' | 'bytes' | 'isCompressed'>;

/** Undefined for any other kind of array. `offset` is that of the matrix's first inner element. */
function describeMatrix(head: Buffer, offset: number, littleEndian: boolean): Description | undefined {
  const view = new DataView(head.buffer, head.byteOffset, head.length);
  const u32 = (at: number): number => (at + 4 <= head.length ? view.getUint32(at, littleEndian) : 0);
  let next = offset;
  // An element of up to four bytes may pack its size into the upper half of its type.
  const element = (): { type: number; size: number; at: number } => {
    const [word, at] = [u32(next), next];
    const size = word >>> 16 || u32(at + 4);
    next += TAG_BYTES + (word >>> 16 ? 0 : 8 * Math.ceil(size / 8));
    return { type: word & 0xffff, size, at: at + (word >>> 16 ? 4 : TAG_BYTES) };
  };
  const [flags, dimensions, name, values] = [element(), element(), element(), element()];
  const [type, storage] = [CLASSES[u32(flags.at) & 0xff], STORAGE_TYPES[values.type]];
  if (!type || !storage || u32(flags.at) & COMPLEX_OR_LOGICAL || dimensions.size !== 8) return undefined;
  const [rows, columns] = [u32(dimensions.at), u32(dimensions.at + 4)];
  if (values.size !== rows * columns * storage.bytes) return undefined;
  const first = values.at + storage.bytes <= head.length ? storage.read(view, values.at, littleEndian) : undefined;
  const text = head.toString('latin1', name.at, name.at + name.size);
  return { name: text, rows, columns, type, storage, first, valuesOffset: values.at };
}

/** Reads only the start of each variable. The reader stands after the file's header. */
export async function listVariables(reader: ByteReader, littleEndian: boolean, job: Job): Promise<Variable[]> {
  const variables: Variable[] = [];
  for (let count = 0; count < MAX_VARIABLES; count++) {
    const tag = await reader.read(TAG_BYTES);
    if (tag.length < TAG_BYTES) break;
    const [type, bytes] = [0, 4].map((at) => (littleEndian ? tag.readUInt32LE(at) : tag.readUInt32BE(at)));
    const [start, isCompressed] = [reader.position, type === COMPRESSED];
    let head = await reader.peek(Math.min(bytes, HEAD_BYTES));
    try {
      if (isCompressed) head = inflateSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
    } catch {
      job.damage('mat: a compressed variable is damaged, and was left out.');
      head = Buffer.alloc(0);
    }
    const found = (isCompressed || type === MATRIX) && describeMatrix(head, isCompressed ? TAG_BYTES : 0, littleEndian);
    if (found) variables.push({ ...found, start, bytes, isCompressed });
    await reader.seek(start + bytes);
  }
  return variables;
}
