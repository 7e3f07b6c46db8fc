// What all the cells of one store share, and what the store has to tell them.
import { quote } from "../runtime/check.ts";
import { inScope } from "../runtime/scope.ts";
import type { StoreParts } from "../stores/cell_store.ts";
import type { CellId, Store, StoreListener } from "../stores/store.ts";
import { Cache } from "./cache.ts";
import { Committer } from "./committer.ts";
import type { Kind } from "./kind.ts";

const engines = new WeakMap<StoreParts, Engine>();

export class Engine implements StoreListener {
  readonly store: Store;
  readonly committer: Committer;
  readonly cache = new Cache();
  /** While it is "draining", only running turns may ask for more. */
  phase: "open" | "draining" | "closed" = "open";
  /** Resolves once the timers that the last server's shutdown found running have ended. */
  timersStopped: Promise<unknown> | null = null;
  readonly #kinds = new Map<string, Kind>();
  #mounts = 0;

  private constructor(parts: StoreParts) {
    this.store = parts.store;
    this.committer = new Committer(parts.store, (copy) => this.gap(copy));
    if (parts.closing !== null) this.phase = "closed";
    parts.drain = () => this.#drain();
    parts.store.attach(this);
  }

  static of(parts: StoreParts): Engine {
    if (!engines.has(parts)) engines.set(parts, new Engine(parts));
    return engines.get(parts)!;
  }

  add(kind: Kind): void {
    if (this.#kinds.has(kind.name)) {
      throw new TypeError(
        `Cannot create cells ${quote(kind.name)}: the store has cells of that name already; ` +
          "create them once, and mount them wherever they are needed",
      );
    }
    this.#kinds.set(kind.name, kind);
  }

  /**
   * A server that has some of the cells listens. The timers of all run until the last such server
   * has shut down, since cells that only code calls, such as an outbox, are mounted nowhere.
   */
  retain(): void {
    this.#mounts++;
    for (const kind of this.#kinds.values()) kind.timers.start();
  }

  release(): void {
    if (--this.#mounts > 0) return;
    this.timersStopped = Promise.all(this.#kinds.values().map((kind) => kind.timers.stop()));
  }

  wanted({ kind, key }: CellId): void {
    this.#kinds.get(kind)?.residents.get(key)?.want();
  }

  lost(): void {
    for (const kind of this.#kinds.values()) {
      for (const resident of [...kind.residents.values()]) resident.drop();
    }
  }

  // A store's callback may have inherited a turn's scope, where a channel would wait for its commit.
  events({ kind, key }: CellId, events: readonly string[]): void {
    inScope(null, () => this.#kinds.get(kind)?.feeds.receive(key, events), null);
  }

  gap(cell: CellId | null): void {
    inScope(null, () => {
      if (cell !== null) this.#kinds.get(cell.kind)?.feeds.end(cell.key);
      else for (const kind of this.#kinds.values()) kind.feeds.endAll();
    }, null);
  }

  async #drain(): Promise<void> {
    const kinds = [...this.#kinds.values()];
    await Promise.all(kinds.map((kind) => kind.timers.close()));
    this.phase = "draining";
    // A turn of one kind may call another that was idle a moment ago.
    while (kinds.some((kind) => !kind.isIdle)) await Promise.all(kinds.map((kind) => kind.idle()));
    this.phase = "closed";
    this.gap(null);
  }
}
