import { malformed, unsupported } from '../core/errors.js';
import type { ByteReader } from '../core/io/reader.js';
import type { Job } from '../core/job.js';
import type { Demuxer } from './container.js';
import { READERS, SIGNATURE_BYTES } from './readers.js';

/** Finds the container from the content, and reads its headers. */
export async function detectContainer(reader: ByteReader, job: Job): Promise<Demuxer> {
  const head = await reader.peek(SIGNATURE_BYTES);
  if (head.length === 0) throw malformed('the input is empty.');
  const found = READERS.find((candidate) => candidate.matches(head));
  if (!found) throw unsupported('the input is in no audio format that ossicle knows. For raw PCM, set `input`.');
  return (await found.load()).openDemuxer(reader, job);
}
