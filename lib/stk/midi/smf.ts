// The Standard MIDI File format: chunks, and the events of a track.
import { asBuffer, hasText } from '../../core/bytes.js';
import { malformed, unsupported } from '../../core/errors.js';

export interface MidiFile {
  format: number;
  /** As stored: ticks in a quarter note, or if negative, minus the SMPTE frame rate × 256 plus ticks in a frame. */
  division: number;
  /** The events of each track, still coded. */
  tracks: Buffer[];
}

export const META = 0xff;
const END_OF_TRACK = 0x2f;
const SET_TEMPO = 0x51;
const DEFAULT_MICROSECONDS_PER_QUARTER = 500_000;
const RMID_HEADER_BYTES = 20;

/** `onDamage` hears of a file that is cut. What is left of it is returned. */
export function parseMidiFile(input: Uint8Array, onDamage: (message: string) => void): MidiFile {
  const bytes = asBuffer(input).subarray(hasText(input, 8, 'RMIDdata') ? RMID_HEADER_BYTES : 0);
  if (bytes.length < 14 || !hasText(bytes, 0, 'MThd') || bytes.readUInt32BE(4) < 6) {
    throw malformed('midi: this is not a Standard MIDI File, which starts with "MThd".');
  }
  const [format, trackCount, division] = [bytes.readUInt16BE(8), bytes.readUInt16BE(10), bytes.readInt16BE(12)];
  if (format > 2) throw unsupported(`midi: the file has format ${format}. Formats 0, 1 and 2 exist.`);
  if ((division < 0 ? division & 0xff : division) === 0) throw malformed('midi: the header gives a tick no length.');
  const tracks: Buffer[] = [];
  let offset = 8 + bytes.readUInt32BE(4);
  while (tracks.length < trackCount && offset + 8 <= bytes.length) {
    const end = offset + 8 + bytes.readUInt32BE(offset + 4);
    // A reader must skip chunks of any other type.
    if (hasText(bytes, offset, 'MTrk')) tracks.push(bytes.subarray(offset + 8, end));
    offset = end;
  }
  if (tracks.length === 0) throw malformed('midi: the file has no track.');
  if (offset > bytes.length || tracks.length < trackCount) onDamage('midi: the file is cut short.');
  return { format, division, tracks };
}

/** The length of a tick. With SMPTE division the tempo has no say. */
export function tickSeconds(division: number, microsecondsPerQuarter = DEFAULT_MICROSECONDS_PER_QUARTER): number {
  if (division > 0) return microsecondsPerQuarter / 1e6 / division;
  const framesPerSecond = -(division >> 8);
  // 29 stands for drop-frame time code.
  return 1 / ((framesPerSecond === 29 ? 29.97 : framesPerSecond) * (division & 0xff));
}

/** Steps through a track. Its fields describe the event that `next` read last. */
export class TrackReader {
  deltaTicks = 0;
  /** From the start of the track. */
  ticks = 0;
  status = 0;
  /** Where the bytes after the status start, and where the event ends. */
  start = 0;
  end = 0;
  /** Why the track ended early, if it did. */
  damage?: string;
  #payload = 0;
  #runningStatus = 0;
  #ended = false;

  constructor(readonly bytes: Buffer) {}

  /** False at the end of the track. */
  next(): boolean {
    const { bytes } = this;
    if (this.#ended || this.end >= bytes.length) return false;
    const deltaTicks = this.#readQuantity();
    // Strictly, meta and system events cancel running status, but files in use rely on it staying.
    const status = bytes[this.end] >= 0x80 ? bytes[this.end++] : this.#runningStatus;
    this.start = this.end;
    if (status === META) this.end++;
    const length = status === META || status === 0xf0 || status === 0xf7 ? this.#readQuantity() : dataBytesOf(status);
    this.#payload = this.end;
    this.end += length;
    if (!(this.end <= bytes.length)) return this.#stop('a track ends inside an event');
    if (status === 0) return this.#stop('a track has data with no status byte');
    if (status < 0xf0) this.#runningStatus = status;
    this.#ended = status === META && bytes[this.start] === END_OF_TRACK;
    this.status = status;
    this.deltaTicks = deltaTicks;
    this.ticks += deltaTicks;
    return true;
  }

  /** Microseconds in a quarter note, if the event sets the tempo. */
  get tempo(): number | undefined {
    const setsTempo = this.status === META && this.bytes[this.start] === SET_TEMPO && this.end - this.#payload === 3;
    return (setsTempo && this.bytes.readUIntBE(this.#payload, 3)) || undefined;
  }

  /** A variable-length quantity has at most four bytes. One that is longer, or cut, spoils `end`. */
  #readQuantity(): number {
    for (let count = 0, value = 0; count < 4 && this.end < this.bytes.length; count++) {
      const byte = this.bytes[this.end++];
      value = value * 128 + (byte & 0x7f);
      if (byte < 0x80) return value;
    }
    this.end = Infinity;
    return 0;
  }

  #stop(reason: string): false {
    this.damage = `midi: ${reason}.`;
    this.#ended = true;
    return false;
  }
}

function dataBytesOf(status: number): number {
  if (status > 0xf0) return status === 0xf2 ? 2 : status === 0xf1 || status === 0xf3 ? 1 : 0;
  return (status & 0xe0) === 0xc0 ? 1 : 2;
}
