// A turn on several keys. It queues in each cell's lane, and once all that came before it have run,
// takes the cells at a moment when all are free. Later turns pass it meanwhile, so that a slow turn
// on one key does not hold up the others.
//
// Busy cells may never be free together. So when all the turns that it last found in its way have
// ended, it reserves the cells for a short time, and for twice as long each time that fails.
import { MAX_DELAY } from "../runtime/delay.ts";
import { compareText } from "../stores/order.ts";
import { type Keeper, Lane } from "../turns/lane.ts";
import type { Tally } from "../turns/tally.ts";
import type { Job, Turn } from "../turns/turn.ts";
import { View } from "./cell.ts";
import { Errand } from "./errand.ts";
import type { Kind } from "./kind.ts";
import type { Resident } from "./resident.ts";
import { type Basis, Tenure } from "./tenure.ts";
import { type Stepper, together, wake } from "./steps.ts";

const FIRST_PATIENCE_MS = 20;
/** Taking a cell from another replica costs round trips, so it is given up less readily. */
const PIN_FACTOR = 8;

export class Gathering implements Keeper, Stepper {
  readonly commits = true;
  readonly preempts = true;
  awake = false;
  tenure: Tenure | null = null;
  /** Whether later turns have to wait for it. */
  reserves = false;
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
  /** How many of the cells, from the first, were found loaded and are kept from other replicas. */
  #pinned = 0;
  /** The turns that it last found in its way. */
  #obstacles: Tenure[] = [];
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
    return this.#cells.flatMap((cell) => cell.blockers());
  }

  submit(job: Job): void {
    this.#lane.submit({
      name: job.name,
      resolver: job.resolver,
      run: (context, turn) => job.run(context, turn),
      finish: () => job.finish(),
      fail: (error, timedOut) => {
        if (this.tenure === null) this.#leave();
        job.fail(error, timedOut);
      },
    });
  }

  drive(): void {
    this.#kind.gatherings.add(this);
    const keys = [...new Set(this.#keys)].sort(compareText);
    this.#cells = keys.map((key) => this.#kind.resident(key));
    this.#behind = keys.length;
    this.#noteObstacles();
    // Cells that only have to be loaded keep the order of arrival.
    this.reserves = this.#obstacles.length === 0;
    // All at once, so that every lane has these turns in the same order.
    together(() => {
      for (const cell of this.#cells) {
        cell.submit(new Errand(() => this.#reach(cell), (error) => this.fail(error)));
      }
      wake(this);
    });
  }

  #reach(cell: Resident): void {
    if (this.#over) return;
    (cell.gatherings ??= new Set()).add(this);
    if (--this.#behind === 0) wake(this);
  }

  readonly #wake = (): void => wake(this);

  step(): void {
    if (this.#over || this.tenure !== null) return;
    if (this.#behind === 0 && this.#collect() && (this.#basis?.isKnown(this.#wake) ?? true)) {
      if (this.#basis?.error) return this.fail(this.#basis.error);
      if (this.#cells.every(isFree) && this.#cells.every((cell) => this.#isNextIn(cell))) {
        return this.#run();
      }
      this.reserves ||= this.#obstaclesGone();
    }
    if (this.reserves) this.#timer ??= setTimeout(() => this.#giveWay(), this.#patience);
  }

  /** Whether all the cells are loaded. If not, it goes on with that. */
  #collect(): boolean {
    const cells = this.#cells, missing = cells.findIndex((cell) => cell.copy === null);
    if (!this.#kind.store.shared) {
      if (missing !== -1) { for (const cell of cells) if (cell.copy === null) cell.load(); }
      return missing === -1;
    }
    // One by one and in order, as every replica does, so that none waits for another in a circle.
    if (this.#pinned === 0 && !this.#obstaclesGone()) return missing === -1;
    this.#pin(missing === -1 ? cells.length : missing + 1);
    if (missing !== -1) cells[missing].load();
    return missing === -1;
  }

  #pin(count: number): void {
    const freed = this.#cells.slice(count, this.#pinned);
    this.#pinned = count;
    freed.forEach(wake);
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

  #isNextIn(cell: Resident): boolean {
    for (const other of cell.gatherings!) {
      if (other === this || other.reserves) return other === this;
    }
    return true;
  }

  #noteObstacles(): void {
    this.#obstacles = this.#cells.flatMap((cell) => cell.tenure ?? []);
  }

  #obstaclesGone(): boolean {
    return this.#obstacles.every((tenure) => tenure.turn.state !== "running");
  }

  #stopReserving(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.reserves = false;
  }

  #giveWay(): void {
    this.#stopReserving();
    this.#patience = Math.min(this.#patience * 2, MAX_DELAY / PIN_FACTOR);
    this.#noteObstacles();
    together(() => this.#cells.forEach(wake));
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
    this.#stopReserving();
    this.#lane.rest();
    together(() => {
      for (const cell of this.#cells) {
        if (!cell.gatherings?.delete(this)) continue;
        if (cell.gatherings.size === 0) cell.gatherings = null;
        wake(cell);
      }
    });
  }
}

const isFree = (cell: Resident): boolean => cell.tenure === null;
