import { quote } from "../runtime/check.ts";
import { type CellStore, partsOfStore } from "./cell_store.ts";
import type { Store } from "./store.ts";

function storeOf(value: CellStore): Store {
  const parts = partsOfStore(value);
  if (parts !== null) return parts.store;
  throw new TypeError(
    `Cannot copy cells: pass what sqliteStore or postgresStore gives, found ${quote(value)}`,
  );
}

/**
 * Copies every cell of `from`, with its items, timers and idempotent responses, into `to`, which
 * must be empty and not yet in use. The copy is of one moment, and is kept whole or not at all.
 * `from` is left as it is, so stop the service first: what it writes later is not copied.
 */
export async function copyCells(from: CellStore, to: CellStore): Promise<void> {
  const source = storeOf(from), target = storeOf(to);
  if (source === target) throw new TypeError("Cannot copy cells: pass two different stores");
  await target.fill(source.scan());
}
