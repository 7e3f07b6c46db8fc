// A response copies its bytes, so that later turns cannot change them. Large bytes that are sent again
// unchanged share one copy: comparing a megabyte takes a fifth of the time of copying it.

const LARGE = 64 * 1024;

/** By source, its latest copy; null for one that has been sent once, as most are. */
const copies = new WeakMap<Uint8Array, WeakRef<Uint8Array> | null>();
const shared = new WeakSet<object>();

export function snapshotOf(source: Uint8Array): Uint8Array {
  if (source.length < LARGE) return new Uint8Array(source);
  const latest = copies.get(source)?.deref();
  const { Buffer } = process.getBuiltinModule("node:buffer");
  if (latest !== undefined && Buffer.compare(latest, source) === 0) return latest;
  const copy = new Uint8Array(source), again = copies.has(source);
  copies.set(source, again ? new WeakRef(copy) : null);
  if (again) shared.add(copy);
  return copy;
}

/** Whether other responses may hold these bytes too, so that they must not be handed out. */
export function isShared(content: object): content is Uint8Array {
  return shared.has(content);
}
