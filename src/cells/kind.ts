// The cells of one name: what is behind a `Cells`.
import { unavailable } from "../http/http_error.ts";
import type { ServerSocket } from "../routing/socket_types.ts";
import type { Store } from "../stores/store.ts";
import type { Timeouts } from "../turns/lane.ts";
import type { Job } from "../turns/turn.ts";
import type { View } from "./cell.ts";
import type { Engine } from "./engine.ts";
import { Feeds } from "./feed.ts";
import { Gathering } from "./gathering.ts";
import { detach } from "./names.ts";
import type { Settings } from "./options.ts";
import { Resident } from "./resident.ts";
import { Tenure } from "./tenure.ts";
import { Timers } from "./timers.ts";

export class Kind implements Timeouts {
  readonly name: string;
  readonly engine: Engine;
  readonly store: Store;
  readonly newState: (key: string) => unknown;
  readonly migrate: readonly ((old: unknown) => unknown)[];
  /** That of the states which it writes. */
  readonly version: number;
  readonly stateLimit: number;
  readonly turnTimeout: number;
  readonly queueTimeout: number;
  readonly residents = new Map<string, Resident>();
  /** The turns on several keys that wait or run. */
  readonly gatherings = new Set<Gathering>();
  readonly feeds = new Feeds();
  /** The open sockets by key. Like the feeds, they stay when a cell leaves memory. */
  readonly sockets = new Map<string, Set<ServerSocket>>();
  readonly timers: Timers;
  /** How many residents are busy. */
  #busy = 0;
  #whenIdle: PromiseWithResolvers<void> | null = null;

  constructor(name: string, engine: Engine, settings: Settings) {
    this.name = name;
    this.engine = engine;
    this.store = engine.store;
    this.newState = settings.state;
    this.migrate = settings.migrate;
    this.version = settings.migrate.length;
    this.stateLimit = settings.stateLimit;
    this.turnTimeout = settings.turnTimeout;
    this.queueTimeout = settings.queueTimeout;
    this.timers = new Timers(this);
    engine.add(this);
  }

  /** Gives `job` a turn on one cell. */
  submit(key: string, job: Job): void {
    const caller = job.resolver === null ? null : Tenure.current();
    if (this.#admits(job, caller)) this.resident(key).submit(job, caller?.basis ?? null);
  }

  /** Gives `job` one turn on all these cells, with the context that `contextOf` makes of them. */
  gather(keys: readonly string[], job: Job, contextOf: (views: View[]) => unknown): void {
    const caller = job.resolver === null ? null : Tenure.current();
    if (!this.#admits(job, caller)) return;
    new Gathering(this, keys, caller?.basis ?? null, contextOf).submit(job);
  }

  #admits(job: Job, caller: Tenure | null): boolean {
    const { phase } = this.engine;
    if (phase === "open" || (phase === "draining" && caller !== null)) {
      this.timers.startOnce();
      return true;
    }
    job.fail(unavailable("the store is closed"), false);
    return false;
  }

  /** The caller submits something to it at once, or it would never leave. */
  resident(key: string): Resident {
    let resident = this.residents.get(key);
    if (resident === undefined) {
      resident = new Resident(this, detach(key));
      this.residents.set(resident.key, resident);
    }
    return resident;
  }

  forget(resident: Resident): void {
    if (this.residents.get(resident.key) === resident) this.residents.delete(resident.key);
  }

  setBusy(resident: Resident, busy: boolean): void {
    if (resident.busy === busy) return;
    resident.busy = busy;
    if ((this.#busy += busy ? 1 : -1) > 0) return;
    this.#whenIdle?.resolve();
    this.#whenIdle = null;
  }

  get isIdle(): boolean {
    return this.#busy === 0;
  }

  /** Resolves once every turn has been answered, and every change committed. */
  async idle(): Promise<void> {
    await this.engine.timersStopped;
    if (!this.isIdle) await (this.#whenIdle ??= Promise.withResolvers()).promise;
  }
}
