// Cuts a large batch into several commits. The heartbeat shares their connection, so one statement
// that took too long would cost the replica all its cells.
import type { Changes, Write } from "./store.ts";

/** In characters. A statement of this size takes a fraction of a second. */
export const PART_SIZE = 4_000_000;
/** Escaped, it still fits in one of V8's strings, and as UTF-8 in one of PostgreSQL's messages. */
export const GROUP_LIMIT = 250_000_000;
/** For a row's numbers and punctuation. */
const ROW = 16;

/** About how many characters go to PostgreSQL. */
export function sizeOf(change: Changes & Pick<Write, "kind" | "key"> & Partial<Write>): number {
  const { kind, key, state, items, timers, replies, events } = change;
  const row = ROW + kind.length + key.length;
  let size = row + (state?.text.length ?? 0);
  items?.forEach((text, name) => size += row + name.length + (text?.length ?? 0));
  timers?.forEach((timer, id) => size += row + id.length + (timer?.data?.length ?? 0));
  replies?.forEach(({ response }, name) => size += row + name.length + response.length);
  // These are escaped once more.
  events?.forEach((event) => size += 2 * event.length);
  return size;
}

function totalOf(writes: readonly Write[]): number {
  return writes.reduce((size, write) => size + sizeOf(write), 0);
}

/** Gives parts of whole groups. A group that no statement can hold goes to `refuse`. */
export function partsOf(
  batch: readonly Write[],
  refuse: (write: Write, size: number) => void,
): (readonly Write[])[] {
  if (totalOf(batch) <= PART_SIZE) return batch.length === 0 ? [] : [batch];
  const parts: Write[][] = [];
  let room = 0;
  for (const writes of Map.groupBy(batch, ({ group }) => group).values()) {
    const size = totalOf(writes);
    if (size > GROUP_LIMIT) {
      refuse(writes[0], size);
      continue;
    }
    if (size > room) parts.push([]), room = PART_SIZE;
    for (const write of writes) parts.at(-1)!.push(write);
    room -= size;
  }
  return parts;
}
