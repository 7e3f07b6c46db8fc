// Small byte arrays, cut from a shared block: allocating one of over 64 bytes takes 0.5 µs or more,
// and a cut takes a tenth of that. Nothing is reused, so a cut stays valid for as long as it is held.

const SLAB_SIZE = 32 * 1024;
const MAX_CUT = 4 * 1024;

let slab = new ArrayBuffer(0);
let used = SLAB_SIZE;

/** `length` zeroed bytes, whose `buffer` may hold other cuts. */
export function allocate(length: number): Uint8Array<ArrayBuffer> {
  if (length > MAX_CUT || length === 0) return new Uint8Array(length);
  if (used + length > SLAB_SIZE) {
    slab = new ArrayBuffer(SLAB_SIZE);
    used = 0;
  }
  used += length;
  return new Uint8Array(slab, used - length, length);
}

/** A copy of `bytes`, whose `buffer` may hold other cuts. */
export function copyOf(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const copy = allocate(bytes.length);
  copy.set(bytes);
  return copy;
}
