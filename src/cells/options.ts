import type { Request } from "../message/request.ts";
import { readLimits } from "../net/limits.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { type CellStore, cellStore, partsOfStore, type StoreParts } from "../stores/cell_store.ts";
import { MemoryStore } from "../stores/memory.ts";

/** Options of {@linkcode Cells}. */
export interface CellsOptions<State> {
  /** Gives the state of a new cell. */
  state: (key: string) => State;
  /** Where the cells are kept. Without one they are in memory, under the same rules. */
  store?: CellStore;
  /** Gives a request's key, or null for a 400. By default it is the one parameter of the mount's prefix. */
  key?: (req: Request) => string | null;
  /**
   * Steps from each shape of the state to the next. Add to the end, and never remove one. A step
   * may declare the type of the shape that it takes.
   */
  migrate?: readonly (((old: Record<string, unknown>) => unknown) | CallableFunction)[];
  /** For one turn, after which it is undone and its client gets a 503. Default 30 s. */
  turnTimeout?: number;
  /** For the wait for a turn, after which the request gets a 503 and never runs. Default 30 s. */
  queueTimeout?: number;
  /** The most bytes in the state's JSON text, and in each item's. Default 1 MiB. */
  stateLimit?: number;
}

export interface Settings {
  readonly state: (key: string) => unknown;
  readonly store: StoreParts;
  readonly key: ((req: Request) => unknown) | null;
  readonly migrate: readonly ((old: unknown) => unknown)[];
  readonly turnTimeout: number;
  readonly queueTimeout: number;
  readonly stateLimit: number;
}

const DEFAULTS = { turnTimeout: 30_000, queueTimeout: 30_000, stateLimit: 1024 * 1024 };

const isFunction = (value: unknown): boolean => typeof value === "function";

export function readOptions(action: string, options: CellsOptions<unknown>): Settings {
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  checkOptions(action, options, ["state", "store", "key", "migrate", ...Object.keys(DEFAULTS)]);
  const { state, key = null, migrate = [] } = options;
  if (!isFunction(state)) {
    throw refuse(`state must be a function, such as () => ({ count: 0 }), found ${quote(state)}`);
  }
  if (key !== null && !isFunction(key)) throw refuse("key must be a function, (req) => …");
  if (!Array.isArray(migrate) || ![...migrate].every(isFunction)) {
    throw refuse("migrate must be an array of functions, [(old) => next, …]");
  }
  const store = partsOfStore(options.store ?? cellStore(new MemoryStore()));
  if (store === null) throw refuse("store must come from sqliteStore(path) or postgresStore(pool)");
  return { ...readLimits(action, options, DEFAULTS), state, store, key, migrate: [...migrate] };
}
