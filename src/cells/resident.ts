// A cell in memory, and the keeper of its lane. It loads the cell when a turn needs it, runs turns
// one after another without waiting for their commits, and lets the cell go when asked to.
import { type Keeper, Lane } from "../turns/lane.ts";
import type { Tally } from "../turns/tally.ts";
import type { Job, Turn } from "../turns/turn.ts";
import type { Cached } from "./cache.ts";
import { View } from "./cell.ts";
import type { Copy } from "./copy.ts";
import type { Gathering } from "./gathering.ts";
import { Errand } from "./jobs.ts";
import type { Kind } from "./kind.ts";
import { loadCopy } from "./load.ts";
import { describeCell } from "./names.ts";
import { type Basis, Tenure } from "./tenure.ts";
import { type Stepper, together, wake } from "./steps.ts";

/** Of the jobs that a turn on cells has asked for. */
const bases = new WeakMap<Job, Basis>();

export class Resident implements Keeper, Stepper, Cached {
  readonly key: string;
  readonly commits = true;
  readonly preempts = true;
  awake = false;
  /** Whether it has a turn, a commit, a load or a release ahead of it. */
  busy = false;
  older: Cached | null = null;
  newer: Cached | null = null;
  cachedSize = -1;
  /** The turn that has the cell: its own, or one on several keys. */
  tenure: Tenure | null = null;
  /** The turns on several keys that have come to the front of the lane, and are not over. */
  gatherings: Set<Gathering> | null = null;
  /** The one of them that is to have the cell next. */
  reservedBy: Gathering | null = null;
  /** Those that wait on this cell, from `#enlistedFrom` on. Some may have moved on to another. */
  #enlisted: Gathering[] | null = null;
  #enlistedFrom = 0;
  readonly #kind: Kind;
  readonly #lane: Lane;
  #copy: Copy | null = null;
  /** Whether the cell is being loaded or let go. */
  #moving = false;
  #whenSettled: (() => void) | null = null;
  /** "queued" while the turns that came before another replica's request have not all run. */
  #wanted: "no" | "queued" | "now" = "no";
  #insisting: ReturnType<typeof setTimeout> | undefined;

  constructor(kind: Kind, key: string) {
    this.#kind = kind;
    this.key = key;
    this.#lane = new Lane(this, kind);
  }

  get name(): string {
    return describeCell({ kind: this.#kind.name, key: this.key });
  }

  /** What a turn would work on, or null if the cell has to be loaded first. */
  get copy(): Copy | null {
    return this.#copy?.dropped ? null : this.#copy;
  }

  count(tally: Tally): void {
    this.#lane.count(tally, (job) => !(job instanceof Errand));
  }

  blockers(): Turn[] {
    return this.tenure === null ? [] : [this.tenure.turn];
  }

  submit(job: Job, basis: Basis | null = null): void {
    if (basis !== null) bases.set(job, basis);
    this.#leaveCache();
    this.#lane.submit(job);
  }

  #leaveCache(): void {
    this.#kind.engine.cache.remove(this);
    this.#kind.setBusy(this, true);
  }

  /** Whether a turn that comes now has none before it. */
  get isAtRest(): boolean {
    return !this.#lane.busy && this.tenure === null && this.#wanted === "no";
  }

  admit(gathering: Gathering): void {
    this.#leaveCache();
    (this.gatherings ??= new Set()).add(gathering);
  }

  /** Has it take a step when the cell is next loaded and free. */
  enlist(gathering: Gathering): void {
    (this.#enlisted ??= []).push(gathering);
  }

  dismiss(gathering: Gathering): void {
    if (!this.gatherings?.delete(gathering)) return;
    if (this.gatherings.size === 0) this.gatherings = this.#enlisted = null, this.#enlistedFrom = 0;
    wake(this);
  }

  /** Offers the free cell to the turns on several keys, until one takes or reserves it. */
  #offer(): void {
    const offered = () => this.tenure === null && !this.#moving;
    if (offered() && this.reservedBy?.waitsOn === this) this.reservedBy.step();
    while (offered() && this.reservedBy === null && this.#enlisted !== null) {
      const gathering = this.#enlisted[this.#enlistedFrom++];
      if (this.#enlistedFrom * 2 >= this.#enlisted.length) {
        const rest = this.#enlisted.slice(this.#enlistedFrom);
        this.#enlisted = rest.length === 0 ? null : rest;
        this.#enlistedFrom = 0;
      }
      if (gathering.waitsOn !== this) continue;
      gathering.waitsOn = null;
      gathering.step();
    }
  }

  drive(): void {
    wake(this);
  }

  readonly wake = (): void => wake(this);

  step(): void {
    while (this.tenure === null && this.#advance());
    if (this.tenure !== null || this.#lane.hasWork) return;
    this.#lane.rest();
    const copy = this.#copy;
    if (this.#moving || this.gatherings !== null || copy?.settled === false) return;
    this.#kind.setBusy(this, false);
    if (copy === null) this.#kind.forget(this);
    else this.#kind.engine.cache.add(this, copy.text?.length ?? 0);
  }

  /** Does the next thing, and says whether there was one. */
  #advance(): boolean {
    if (this.#wanted === "now" && !this.#moving) this.#yield();
    if (this.gatherings !== null) this.#offer();
    if (this.tenure !== null) return false;
    const turn = this.#lane.peek();
    if (turn === null || this.#wanted === "now") return false;
    const { job } = turn;
    if (job instanceof Errand) {
      this.#lane.withdraw(turn);
      turn.state = "kept";
      turn.finish();
      return true;
    }
    if (this.reservedBy !== null) return false;
    const copy = this.copy;
    if (copy === null) return this.load(), false;
    const basis = job.resolver === null ? undefined : bases.get(job);
    if (basis?.isKnown(this.wake) === false) return false;
    this.#lane.withdraw(turn);
    if (basis?.error) turn.undo(basis.error);
    else this.#run(turn, copy);
    return true;
  }

  #run(turn: Turn, copy: Copy): void {
    const { drafts } = this.tenure = new Tenure(this.#kind, [copy], turn);
    if (this.#lane.execute(turn, new View(drafts[0]), Resident.#resume)) this.#end();
  }

  static #resume(turn: Turn): void {
    const resident = (turn.lane as Lane).keeper as Resident;
    together(() => {
      resident.#end();
      wake(resident);
    });
  }

  #end(): void {
    const tenure = this.tenure!;
    this.tenure = null;
    tenure.end();
  }

  /** Starts to load the cell, unless it is in use or on the move. It wakes when that is over. */
  load(): void {
    if (this.tenure === null && !this.#moving) this.#move(true);
  }

  async #load(): Promise<void> {
    try {
      this.#copy = await loadCopy(this.#kind, this.key, this.#onSettled);
    } catch (error) {
      const waiting = [];
      for (let turn; (turn = this.#lane.take()) !== null;) waiting.push(turn);
      for (const gathering of [...this.gatherings ?? NONE]) gathering.fail(error as Error);
      for (const turn of waiting) turn.undo(error as Error);
    }
  }

  /** Gives up the copy, once the store has answered for its changes, and perhaps loads another. */
  async #move(load: boolean): Promise<void> {
    const old = this.#copy;
    this.#copy = null;
    this.#moving = true;
    if (old?.settled === false) await new Promise<void>((resolve) => this.#whenSettled = resolve);
    if (old !== null) await this.#kind.store.release([old]);
    if (load) await this.#load();
    this.#moving = false;
    wake(this);
  }

  readonly #onSettled = (): void => {
    this.#whenSettled?.();
    this.#whenSettled = null;
    wake(this);
  };

  evict(): void {
    this.#kind.setBusy(this, true);
    this.#move(false);
  }

  /** Another replica waits for the cell. The turns that are here already go first. */
  want(): void {
    if (this.#wanted !== "no") return;
    this.#wanted = "queued";
    const reached = () => {
      this.#wanted = "now";
      wake(this);
    };
    this.submit(new Errand(reached, reached));
  }

  /** Lets the cell go, after a while if a turn on several keys is still collecting the others. */
  #yield(): void {
    const pinning = this.gatherings?.values().find((gathering) => gathering.pins(this));
    if (pinning !== undefined && this.copy !== null) {
      this.#insisting ??= setTimeout(() => {
        this.#insisting = undefined;
        for (const gathering of this.gatherings ?? NONE) gathering.unpin();
        wake(this);
      }, pinning.pinTime);
      return;
    }
    clearTimeout(this.#insisting);
    this.#insisting = undefined;
    this.#wanted = "no";
    if (this.#copy !== null) this.evict();
  }

  /** The cell may have another owner by now. */
  drop(): void {
    if (this.#copy === null) return;
    this.#copy.dropped = true;
    this.#kind.engine.cache.remove(this);
    if (this.#copy.settled) this.#copy = null;
    wake(this);
  }
}

const NONE: readonly never[] = [];
