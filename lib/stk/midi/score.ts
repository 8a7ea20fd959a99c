// From a file's tracks to one list of channel events in time.
import { nextTurn } from '../../core/async.js';
import type { Job } from '../../core/job.js';
import { META, type MidiFile, TrackReader, tickSeconds } from './smf.js';

export interface TimedEvent {
  seconds: number;
  status: number;
  first: number;
  second: number;
}

const EVENTS_PER_TURN = 16_384;

/** Whether `a`'s event comes first. At one tick, the earlier track does. */
const precedes = (a: Lane, b: Lane): boolean => (a.reader.ticks - b.reader.ticks || a.index - b.index) < 0;

interface Lane {
  reader: TrackReader;
  index: number;
}

/** Merges tracks through a binary heap. Each reader is yielded while it stands at an event. */
function* merge(tracks: Buffer[], job: Job): Generator<TrackReader> {
  const advance = ({ reader }: Lane): boolean => {
    if (reader.next()) return true;
    if (reader.damage) job.damage(reader.damage);
    return false;
  };
  const heap = tracks
    .map((bytes, index) => ({ reader: new TrackReader(bytes), index }))
    .filter(advance)
    .sort((a, b) => (precedes(a, b) ? -1 : 1));
  while (heap.length > 0) {
    yield heap[0].reader;
    const sinking = advance(heap[0]) ? heap[0] : (heap.pop() as Lane);
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      if (precedes(sinking, heap[child])) break;
      heap[place] = heap[child];
      place = child;
    }
    if (heap.length > 0) heap[place] = sinking;
  }
}

/** Every event in order; all but channel events only mark time. The tracks of format 2 play one after another. */
export function* timedEvents({ format, division, tracks }: MidiFile, job: Job): Generator<TimedEvent> {
  let seconds = 0;
  for (const sequence of format === 2 ? tracks.map((track) => [track]) : [tracks]) {
    let tempo = { ticks: 0, seconds, tickSeconds: tickSeconds(division) };
    for (const reader of merge(sequence, job)) {
      const { ticks, status, bytes, start, end } = reader;
      seconds = tempo.seconds + (ticks - tempo.ticks) * tempo.tickSeconds;
      if (reader.tempo) tempo = { ticks, seconds, tickSeconds: tickSeconds(division, reader.tempo) };
      if (status >= 0xf0) yield { seconds, status: META, first: 0, second: 0 };
      else yield { seconds, status, first: bytes[start] & 0x7f, second: end > start + 1 ? bytes[start + 1] & 0x7f : 0 };
    }
  }
}

/** The time of the last event. */
export async function measureSeconds(file: MidiFile, job: Job): Promise<number> {
  let [seconds, count] = [0, 0];
  for (const event of timedEvents(file, job)) {
    seconds = event.seconds;
    if (++count % EVENTS_PER_TURN !== 0) continue;
    job.checkLimit('tableEntries', count, 'midi: the number of events');
    await job.race(nextTurn());
  }
  return seconds;
}
