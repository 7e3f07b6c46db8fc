// Events travel by NOTIFY in their commit. PostgreSQL delivers a transaction's notifications
// together, in order, and in the order of commits. But a payload must be under 8,000 bytes, and
// equal ones in a transaction are folded into one. So a batch's events are one JSON text, cut into
// pieces that start with their number: "1/3 …".
import type { StoreListener, Write } from "./store.ts";

type Sent = [kind: string, key: string, events: readonly string[]];

const scratch = new Uint8Array(7900);
const encoder = new TextEncoder();

/** Null if the batch has no events. */
export function piecesOfEvents(batch: readonly Write[]): string[] | null {
  const sent: Sent[] = [];
  for (const { kind, key, events } of batch) if (events?.length) sent.push([kind, key, events]);
  if (sent.length === 0) return null;
  const text = JSON.stringify(sent), pieces = [];
  for (let at = 0; at < text.length;) {
    // A surrogate pair that the slice cuts in two lies beyond what fits.
    const { read } = encoder.encodeInto(text.slice(at, at + scratch.length), scratch);
    pieces.push(text.slice(at, at += read));
  }
  return pieces.map((piece, n) => `${n + 1}/${pieces.length} ${piece}`);
}

/** Gives a function that takes other replicas' pieces as they come. */
export function eventReader(listener: StoreListener): (payload: string) => void {
  let pieces: string[] = [];
  return (payload) => {
    try {
      const [head, number, count] = /^(\d+)\/(\d+) /.exec(payload)!;
      if (Number(number) !== pieces.push(payload.slice(head.length))) throw new RangeError();
      if (number !== count) return;
      const sent: Sent[] = JSON.parse(pieces.splice(0).join(""));
      for (const [kind, key, events] of sent) listener.events({ kind, key }, events);
    } catch {
      // Any user of the database can notify on any channel.
      pieces = [];
      listener.gap(null);
    }
  };
}
