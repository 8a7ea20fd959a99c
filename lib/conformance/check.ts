import { OssicleError } from '../core/errors.js';
import { Audit, type CheckResult } from './audit.js';
import { detect } from './formats.js';
import { audioStart } from './mpeg/tags.js';

/** A plain view, so that the parsers see one kind of array whatever the caller holds. */
async function toBytes(input: unknown): Promise<Uint8Array> {
  // A buffer that has been transferred is empty, and no view of it can be made.
  const buffer = ArrayBuffer.isView(input) ? input.buffer : input;
  if (buffer instanceof ArrayBuffer && buffer.byteLength === 0) return new Uint8Array();
  if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength);
  if (input instanceof ArrayBuffer) return new Uint8Array(input);
  if (input instanceof Blob) return new Uint8Array(await input.arrayBuffer());
  const got = typeof input === 'string' ? 'a string. Read the file first' : input === null ? 'null' : typeof input;
  throw new OssicleError('INVALID_ARGUMENT', `check: expected a Uint8Array, an ArrayBuffer or a Blob, got ${got}.`);
}

/**
 * Checks a whole audio file against the specifications of its container and its codecs. The format is told from the
 * content. Whatever the bytes are, the promise resolves: what is wrong with them is in `findings`.
 *
 * The work is done on the calling thread, in time linear in the size of the input.
 */
export async function check(bytes: Uint8Array | ArrayBuffer | Blob): Promise<CheckResult> {
  const file = await toBytes(bytes);
  const audit = new Audit(file.length);
  const checkFormat = detect(file);
  const isBare = audioStart(file) >= file.length;
  const bare = file.length === 0 ? 'the file is empty' : 'the file ends with or within its ID3 tag';
  const message = isBare ? bare : 'the content is no audio format that is recognised';
  audit.expect(checkFormat !== undefined, 'file.format', 0, message);
  return audit.result(checkFormat?.(audit) ?? 'unknown');
}
