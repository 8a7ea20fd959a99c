import { addon } from './addon.js';

// Waiting for the collector would let tens of megabytes pile up, and fresh pages are slow to touch.
// Ownership belongs to one view object, so a slice or any other view of the memory is never recycled.
const owners = new WeakSet<ArrayBufferView>();

/** Declares that nothing but `view` refers to its memory, so whoever reads it last may free it. */
export function own<View extends ArrayBufferView>(view: View): View {
  owners.add(view);
  return view;
}

/** Declares that `view` is kept, or goes to more than one reader. Only the collector frees it now. */
export function share<View extends ArrayBufferView>(view: View): View {
  owners.delete(view);
  return view;
}

/** Passes whatever ownership `from` has to another view of the same memory. */
export const handOver = <View extends ArrayBufferView>(from: ArrayBufferView, to: View): View =>
  owners.delete(from) ? own(to) : to;

/** Frees the memory of an owned view, which becomes empty. Does nothing to any other. */
export function recycle(view: ArrayBufferView): void {
  if (owners.delete(view)) addon<{ freeBuffer(buffer: ArrayBufferLike): void }>().freeBuffer(view.buffer);
}
