import { INNER } from "../runtime/inner.ts";
import type { Store } from "./store.ts";

/** The inner part of a {@linkcode CellStore}. */
export interface StoreParts {
  readonly store: Store;
  /** Set by the engine that uses the store: finishes its turns and commits. */
  drain: (() => Promise<void>) | null;
  closing: Promise<void> | null;
}

/** Where cells are kept. Many `Cells` may share one. */
export interface CellStore extends AsyncDisposable {
  /** Stops timers, refuses new turns, waits for the others and their commits, and closes. */
  close(): Promise<void>;
}

/** What users get for a store. */
export function cellStore(store: Store): CellStore {
  const parts: StoreParts = { store, drain: null, closing: null };
  const finish = async (): Promise<void> => {
    await parts.drain?.();
    await store.close();
  };
  const close = (): Promise<void> => parts.closing ??= finish();
  const handle = { close, [Symbol.asyncDispose]: close, [INNER]: parts };
  return handle;
}

/** Null if `value` did not come from {@linkcode cellStore}. */
export function partsOfStore(value: unknown): StoreParts | null {
  return (value as { [INNER]?: StoreParts } | null | undefined)?.[INNER] ?? null;
}
