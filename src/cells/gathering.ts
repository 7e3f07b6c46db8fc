// A turn on several keys. It queues in each cell's lane, and once all that came before it have run,
// takes the cells at a moment when all are free. Later turns pass it meanwhile, so that a slow turn
// on one key does not hold up the others. It waits on one cell at a time, so the rest pay nothing.
//
// Busy cells may never be free together. So when all the turns that it last found in its way have
// ended, it reserves the cells for a short time, and for twice as long each time that fails.
import { MAX_DELAY } from "../runtime/delay.ts";
import { compareText } from "../stores/order.ts";
import { type Keeper, Lane } from "../turns/lane.ts";
import type { Tally } from "../turns/tally.ts";
import type { Job, Turn } from "../turns/turn.ts";
import { View } from "./cell.ts";
import { Errand, Watched } from "./jobs.ts";
import type { Kind } from "./kind.ts";
import type { Resident } from "./resident.ts";
import { type Stepper, together, wake } from "./steps.ts";
import { type Basis, Tenure } from "./tenure.ts";

const FIRST_PATIENCE_MS = 20;
/** Taking a cell from another replica costs round trips, so it is given up less readily. */
const PIN_FACTOR = 8;

const isMissing = (cell: Resident): boolean => cell.copy === null;
const isTaken = (cell: Resident): boolean => cell.tenure !== null;

let arrivals = 0;

export class Gathering implements Keeper, Stepper {
  readonly commits = true;
  readonly preempts = true;
  awake = false;
  tenure: Tenure | null = null;
  /** The cell that is to have it take its next step. */
  waitsOn: Resident | null = null;
  readonly #arrival = arrivals++;
  readonly #kind: Kind;
  /** As they were given, repeats included. */
  readonly #keys: readonly string[];
  readonly #basis: Basis | null;
  readonly #contextOf: (views: View[]) => unknown;
  /** Its own, with its one turn, for the timeouts. */
  readonly #lane: Lane;
  /** Each once, ordered by key. */
  #cells: Resident[] = [];
  /** In how many lanes it has not come to the front. */
  #behind = 0;
  /** How many of the cells, from the first, it keeps from other replicas. */
  #pinned = 0;
  /** The turns that it last found in its way. */
  #obstacles: Turn[] = [];
  /** At first it reserves cells that only have to be loaded, which keeps the order of arrival. */
  #eager = false;
  #patience = FIRST_PATIENCE_MS;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #over = false;

  constructor(
    kind: Kind,
    keys: readonly string[],
    basis: Basis | null,
    contextOf: (views: View[]) => unknown,
  ) {
    this.#kind = kind;
    this.#keys = keys;
    this.#basis = basis;
    this.#contextOf = contextOf;
    this.#lane = new Lane(this, kind);
  }

  get name(): string {
    return this.#cells.slice(0, 5).map((cell) => cell.name).join(" with ");
  }

  count(tally: Tally): void {
    this.#lane.count(tally);
  }

  blockers(): Turn[] {
    return this.#cells.filter(isTaken).map((cell) => cell.tenure!.turn);
  }

  submit(job: Job): void {
    this.#lane.submit(new Watched(job, () => this.tenure === null && this.#leave()));
  }

  drive(): void {
    this.#kind.gatherings.add(this);
    const keys = [...new Set(this.#keys)].sort(compareText);
    this.#cells = keys.map((key) => this.#kind.resident(key));
    this.#obstacles = this.blockers();
    this.#eager = this.#obstacles.length === 0;
    this.#behind = keys.length;
    // All at once, so that every lane has these turns in the same order.
    together(() => {
      for (const cell of this.#cells) {
        if (cell.isAtRest) this.#reach(cell);
        else cell.submit(new Errand(() => this.#reach(cell), (error) => this.fail(error)));
      }
      wake(this);
    });
  }

  #reach(cell: Resident): void {
    if (this.#over) return;
    cell.admit(this);
    if (this.#eager) cell.reservedBy ??= this;
    if (--this.#behind === 0) wake(this);
  }

  step(): void {
    if (this.#over || this.tenure !== null) return;
    if (this.#behind === 0) this.#try();
    if (this.#eager && this.tenure === null && !this.#over) this.#limitReservation();
  }

  /** Runs the turn, or finds what to wait for. */
  #try(): void {
    const missing = this.#collect();
    if (missing !== undefined) return this.#waitOn(missing);
    if (this.#basis?.isKnown(() => wake(this)) === false) return;
    if (this.#basis?.error) return this.fail(this.#basis.error);
    const promised = this.#cells.find(({ reservedBy: other }) =>
      other !== null && other.#arrival < this.#arrival
    );
    if (promised !== undefined) return this.#waitOn(promised);
    const taken = this.#cells.find(isTaken);
    if (taken === undefined) return this.#run();
    this.#waitOn(taken);
    if (this.#obstacle() !== undefined) return;
    for (const cell of this.#cells) cell.reservedBy = this;
    this.#limitReservation();
  }

  #waitOn(cell: Resident): void {
    if (this.waitsOn !== cell) cell.enlist(this);
    this.waitsOn = cell;
  }

  /** A cell that still has a turn which it last found in its way. */
  #obstacle(): Resident | undefined {
    if (this.#obstacles.every((turn) => turn.state !== "running")) return undefined;
    const turns = new Set(this.#obstacles);
    return this.#cells.find(({ tenure }) => tenure !== null && turns.has(tenure.turn));
  }

  /** Goes on loading the cells. Gives the one to wait on, unless all are loaded. */
  #collect(): Resident | undefined {
    const cells = this.#cells;
    if (!this.#kind.store.shared) {
      const missing = cells.filter(isMissing);
      for (const cell of missing) cell.load();
      return missing.at(-1);
    }
    const obstacle = this.#pinned === 0 ? this.#obstacle() : undefined;
    if (obstacle !== undefined) return obstacle;
    // One by one and in order, as every replica does, so that none waits for another in a circle.
    let next = Math.max(0, this.#pinned - 1);
    while (next < cells.length && !isMissing(cells[next])) next++;
    if (next === cells.length) next = cells.findIndex(isMissing);
    const pinned = next === -1 ? cells.length : next + 1;
    cells.slice(pinned, this.#pinned).forEach(wake);
    this.#pinned = pinned;
    cells[next]?.load();
    return cells[next];
  }

  /** Whether the cell is not to go to another replica yet. */
  pins(cell: Resident): boolean {
    return this.#pinned > 0 && compareText(cell.key, this.#cells[this.#pinned - 1].key) <= 0;
  }

  /** How long it may keep a cell from another replica. */
  get pinTime(): number {
    return this.#patience * PIN_FACTOR;
  }

  /** Another replica has waited long enough. */
  unpin(): void {
    if (this.#pinned === 0) return;
    this.#pinned = 0;
    this.#giveWay();
  }

  #limitReservation(): void {
    this.#timer ??= setTimeout(() => this.#giveWay(), this.#patience);
  }

  #stopReserving(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#eager = false;
    for (const cell of this.#cells) if (cell.reservedBy === this) cell.reservedBy = null;
  }

  #giveWay(): void {
    this.#stopReserving();
    this.#patience = Math.min(this.#patience * 2, MAX_DELAY / PIN_FACTOR);
    this.#obstacles = this.blockers();
    together(() => this.#cells.forEach((cell) => cell.gatherings?.has(this) && wake(cell)));
  }

  #run(): void {
    const turn = this.#lane.take(), cells = this.#cells;
    if (turn === null) return;
    this.#stopReserving();
    const tenure = this.tenure = new Tenure(this.#kind, cells.map((cell) => cell.copy!), turn);
    for (const cell of cells) cell.tenure = tenure;
    const views = new Map(tenure.drafts.map((draft) => [draft.copy.key, new View(draft)]));
    const context = this.#contextOf(this.#keys.map((key) => views.get(key)!));
    const end = () => {
      tenure.end();
      for (const cell of cells) cell.tenure = null;
      this.tenure = null;
      this.#leave();
    };
    if (this.#lane.execute(turn, context, () => together(end))) end();
  }

  /** Fails the turn, if it has not started. */
  fail(error: Error): void {
    this.#lane.take()?.undo(error);
  }

  #leave(): void {
    if (this.#over) return;
    this.#over = true;
    this.#kind.gatherings.delete(this);
    this.waitsOn = null;
    this.#stopReserving();
    this.#lane.rest();
    together(() => this.#cells.forEach((cell) => cell.dismiss(this)));
  }
}
