import { unavailable } from "../http/http_error.ts";
import { Group } from "../routing/group.ts";
import type { Turn } from "../routing/route_types.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { askForTurn } from "../turns/ask.ts";
import type { Job } from "../turns/turn.ts";
import type { Cell } from "./cell.ts";
import { Engine } from "./engine.ts";
import type { Handler, TimerInfo } from "./firing.ts";
import { CellHome } from "./home.ts";
import { Kind } from "./kind.ts";
import { checkName, type ListOptions, toRange } from "./names.ts";
import { type CellsOptions, readOptions } from "./options.ts";

/**
 * A context for each key. Turns of one key run one at a time, across `await`, and those of different
 * keys side by side. What a turn changes is kept whole or not at all, and is on disk before its
 * answer leaves.
 *
 * ```ts
 * import { Json, Response, Server } from "@amoeba/amoeba";
 * import { Cells, sqliteStore } from "@amoeba/amoeba/cells";
 *
 * await using store = sqliteStore("likes.db");
 * const posts = new Cells("posts", { store, state: () => ({ likes: 0 }) })
 *   .route("POST", "/likes", (post) => Response.ok(Json(++post.state.likes)));
 *
 * await new Server("127.0.0.1:3000", {}).mount("/posts/:post", posts).run();
 * ```
 */
export class Cells<State, Prefix = unknown> extends Group<Cell<State>, Prefix> {
  readonly #kind: Kind;

  /** The name is what the store knows them by, so it must stay the same. */
  constructor(name: string, options: CellsOptions<State>) {
    super();
    const action = `create cells ${quote(name)}`;
    checkOwnName(action, name);
    const settings = readOptions(action, options);
    this.#kind = new Kind(name, Engine.of(settings.store), settings);
    this[INNER].home = new CellHome(this.#kind, settings.key);
  }

  /** Handles the timers of a name, each in a turn. Its effect on the cell happens exactly once. */
  timer<Data = unknown>(
    name: string,
    handler: (cell: Cell<State>, data: Data, info: TimerInfo) => unknown,
  ): this;
  /** Handles them outside the turns, at least once: for a mail or a payment. */
  timer<Data = unknown>(
    name: string,
    options: { concurrent: true },
    handler: (turn: Turn<Cell<State>>, data: Data, info: TimerInfo) => unknown,
  ): this;
  timer(name: string, ...rest: never[]): this {
    const action = `add timer ${quote(name)}`;
    const run: Handler["run"] | undefined = rest.at(-1);
    const options: { concurrent?: unknown } = rest.length > 1 ? rest[0] : {};
    checkOwnName(action, name);
    checkOptions(action, options, ["concurrent"]);
    const { concurrent = false } = options;
    if (typeof concurrent !== "boolean") {
      throw new TypeError(`Cannot ${action}: concurrent must be true or false`);
    }
    if (typeof run !== "function") {
      throw new TypeError(`Cannot ${action}: the last argument must be the handler, (cell) => …`);
    }
    this.#kind.timers.add(name, { concurrent, run });
    return this;
  }

  /** Runs a function in a turn of one cell, and resolves to its result once that is committed. */
  turn<T>(key: string, work: (cell: Cell<State>) => T): Promise<Awaited<T>>;
  /** Runs it in one turn of several cells, which is kept whole or not at all. */
  turn<const Keys extends readonly string[], T>(
    keys: Keys,
    work: (cells: { -readonly [Index in keyof Keys]: Cell<State> }) => T,
  ): Promise<Awaited<T>>;
  turn(keys: string | readonly string[], work: (context: never) => unknown): Promise<unknown> {
    const kind = this.#kind, several = Array.isArray(keys);
    const submit = (job: Job) => {
      let checked;
      try {
        checked = several ? Array.from(keys, checkKey) : checkKey(keys);
      } catch (error) {
        return job.fail(error as Error, false);
      }
      if (typeof checked === "string") kind.submit(checked, job);
      else kind.gather(checked, job, (views) => views);
    };
    const shown = several ? keys.slice(0, 5).map(quote).join(", ") : quote(keys);
    return askForTurn({ submit }, work, { name: `a turn of ${kind.name} ${shown}` });
  }

  /** The keys of the stored cells, ordered by code point. It takes no turn. */
  async keys(options: Omit<ListOptions, "reverse"> = {}): Promise<string[]> {
    const { store, name, engine } = this.#kind;
    const range = toRange("list keys", options, ["prefix", "after", "limit"]);
    if (engine.phase === "closed") throw unavailable("the store is closed");
    try {
      return range.limit === 0 ? [] : await store.keys(name, range);
    } catch (error) {
      throw engine.committer.outage(error);
    }
  }
}

const checkKey = (key: unknown): string => checkName("the key", key);

/** A name that the program chose, so that a bad one is no client's fault. */
function checkOwnName(action: string, name: unknown): void {
  try {
    checkName("the name", name);
  } catch {
    throw new TypeError(`Cannot ${action}: the name must be text of 1 to 512 bytes`);
  }
}
