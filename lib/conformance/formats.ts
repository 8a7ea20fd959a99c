import { ADTS_SYNTAX, checkAdts } from './aac/adts.js';
import { checkLoas, LOAS_SYNTAX } from './aac/loas.js';
import type { Audit } from './audit.js';
import { hasText } from './bytes.js';
import { checkFlac, isFlacFrame } from './flac/file.js';
import { checkLc3 } from './lc3/file.js';
import { checkMatroska } from './matroska/file.js';
import { checkMp4 } from './mp4/file.js';
import { checkMpegAudio } from './mpeg/file.js';
import { MpegSyntax, readMpegHeader, UNMISTAKABLE_MPEG_SYNTAX } from './mpeg/header.js';
import { type Evidence, type FrameSyntax, findFrameRun, isFrameRun } from './mpeg/sync.js';
import { audioEnd, audioStart } from './mpeg/tags.js';
import { checkTransportStream, isTransportStream } from './mpeg/transport.js';
import { checkOgg } from './ogg/pages.js';
import { checkOpusVector, isOpusVector } from './opus/packets.js';
import { checkAiff } from './pcm/aiff.js';
import { checkAu } from './pcm/au.js';
import { checkCaf } from './pcm/caf.js';
import { checkWav } from './pcm/wav.js';

/** Applies a format's rules, and returns the format's name. */
export type FormatCheck = (audit: Audit) => string;

interface Format {
  name: string;
  /** `start` is past any ID3v2 tags. */
  matches(bytes: Uint8Array, start: number): boolean;
  /** Missing for a format that is recognised but has no rules. */
  check?(audit: Audit, bytes: Uint8Array, start: number): unknown;
}

const anyAt = (bytes: Uint8Array, at: number, ...signatures: string[]): boolean =>
  signatures.some((signature) => hasText(bytes, at, signature));

const SIGNED_FORMATS: Format[] = [
  { name: 'ogg', matches: (bytes) => hasText(bytes, 0, 'OggS'), check: checkOgg },
  {
    name: 'flac',
    matches: (bytes, start) => hasText(bytes, start, 'fLaC') || isFlacFrame(bytes, start),
    check: checkFlac,
  },
  {
    name: 'wav',
    matches: (bytes) => anyAt(bytes, 0, 'RIFF', 'RIFX', 'RF64', 'BW64') && hasText(bytes, 8, 'WAVE'),
    check: checkWav,
  },
  { name: 'mp4', matches: (bytes) => anyAt(bytes, 4, 'ftyp', 'moov', 'mdat', 'free', 'wide', 'skip'), check: checkMp4 },
  { name: 'matroska', matches: (bytes) => hasText(bytes, 0, '\x1a\x45\xdf\xa3'), check: checkMatroska },
  { name: 'lc3', matches: (bytes) => hasText(bytes, 0, '\x1c\xcc'), check: checkLc3 },
  { name: 'aiff', matches: (bytes) => hasText(bytes, 0, 'FORM') && anyAt(bytes, 8, 'AIFF', 'AIFC'), check: checkAiff },
  { name: 'au', matches: (bytes) => hasText(bytes, 0, '.snd'), check: checkAu },
  { name: 'caf', matches: (bytes) => hasText(bytes, 0, 'caff'), check: checkCaf },
  { name: 'mpegts', matches: isTransportStream, check: checkTransportStream },
  { name: 'adif', matches: (bytes, start) => hasText(bytes, start, 'ADIF') },
  { name: 'amr', matches: (bytes) => hasText(bytes, 0, '#!AMR') },
  { name: 'w64', matches: (bytes) => hasText(bytes, 0, 'riff\x2e\x91\xcf\x11') },
  { name: 'mp4', matches: (bytes) => anyAt(bytes, 4, 'styp', 'moof', 'sidx') },
  { name: 'opus-vector', matches: isOpusVector, check: checkOpusVector },
];

interface SyncedFormat {
  syntax(isAfterJunk: boolean): FrameSyntax;
  name(bytes: Uint8Array, firstFrame: number): string;
  check(audit: Audit, bytes: Uint8Array, start: number, end: number): void;
}

const SYNCED_FORMATS: SyncedFormat[] = [
  { syntax: () => ADTS_SYNTAX, name: () => 'adts', check: checkAdts },
  { syntax: () => LOAS_SYNTAX, name: () => 'loas', check: checkLoas },
  {
    syntax: (isAfterJunk) => (isAfterJunk ? UNMISTAKABLE_MPEG_SYNTAX : new MpegSyntax(true)),
    name: (bytes, at) => `mp${readMpegHeader(bytes, at)?.layer}`,
    check: checkMpegAudio,
  },
];

/** How far into junk a stream without a signature is looked for. */
const MAX_JUNK_BYTES = 1 << 20;
/** A short run counts at the very start. Further in, it takes a long one, since any data has sync words by chance. */
const AT_START: Evidence = { frames: 2, framesToEnd: 0 };
const AFTER_JUNK: Evidence = { frames: 8, framesToEnd: 3 };

function detectSynced(bytes: Uint8Array, start: number): FormatCheck | undefined {
  const end = audioEnd(bytes, start);
  let found = SYNCED_FORMATS.find((format) => isFrameRun(format.syntax(false), bytes, start, end, AT_START));
  let firstFrame = start;
  if (!found) {
    firstFrame = Math.min(end, start + MAX_JUNK_BYTES);
    for (const format of SYNCED_FORMATS) {
      const at = findFrameRun(format.syntax(true), bytes, [start, firstFrame], end, AFTER_JUNK);
      if (at < firstFrame) [found, firstFrame] = [format, at];
    }
  }
  if (!found) return undefined;
  const { check, name } = found;
  return (audit) => {
    check(audit, bytes, start, end);
    return name(bytes, firstFrame);
  };
}

/** Tells the format from the content. */
export function detect(bytes: Uint8Array): FormatCheck | undefined {
  const start = audioStart(bytes);
  const format = SIGNED_FORMATS.find((candidate) => candidate.matches(bytes, start));
  if (!format) return detectSynced(bytes, start);
  return (audit) => {
    if (!format.check) audit.fail('file.unchecked', 0, `there are no rules for this kind of ${format.name} file`);
    // A check may name the format more closely.
    const name = audit.withinLimits(() => format.check?.(audit, bytes, start));
    return typeof name === 'string' ? name : format.name;
  };
}
