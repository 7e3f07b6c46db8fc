// A cell as a turn sees it.
import type { ServerSocket } from "../routing/socket_types.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import type { Draft } from "./draft.ts";
import { type CellEvents, Feed } from "./feed.ts";
import { checkName, type ListOptions, toRange } from "./names.ts";

/** The values of a cell that are read only when asked for, by name. */
export interface CellItems {
  /** A copy of the item, or null. To keep a change to it, `set` it again. */
  get<T = unknown>(name: string): Promise<T | null>;
  /** Stores the value as it is now. */
  set(name: string, value: unknown): void;
  /** Removes the item, if there is one. */
  delete(name: string): void;
  /** Names and values, ordered by code point. It sees the turn's own changes. */
  list<T = unknown>(options?: ListOptions): Promise<[name: string, value: T][]>;
}

/** Options of {@linkcode Cell.schedule}. */
export interface ScheduleOptions {
  /** What the timer's handler is given. */
  data?: unknown;
  /** Replaces the cell's timer with this id, if there is one. By default a new one. */
  id?: string;
}

/** The context of a turn on one key. It throws if it is used after that turn. */
export interface Cell<State> {
  /** Its key. */
  readonly key: string;
  /** Its state. Change it, or assign a new one. */
  state: State;
  /** What grows, such as a chat's history. */
  readonly items: CellItems;
  /** A feed for event streams and sockets. What is sent leaves after the commit. */
  readonly events: CellEvents;
  /** Its sockets that are open in this process, oldest first: one is listed in `open`, not in `close`. */
  readonly sockets: readonly ServerSocket[];
  /** The cells that the route's option `also` has added to the turn, in its order. */
  readonly others: readonly Cell<State>[];
  /** Sets a timer for a time, or for so many milliseconds from now, and gives its id. */
  schedule(name: string, when: Date | number, options?: ScheduleOptions): string;
  /** Removes the timer with this id, if there is one. */
  cancel(id: string): void;
  /** Removes the state, the items and the timers. The cell is then as a new one. */
  delete(): void;
}

/** The latest time that a `Date` can hold. */
const END_OF_TIME = 8.64e15;
const NONE: readonly never[] = Object.freeze([]);

/** A read that nothing awaits fails when its turn ends, which must not end the process. */
function harmless<T>(reading: Promise<T>): Promise<T> {
  reading.catch(() => {});
  return reading;
}

class Items implements CellItems {
  readonly #draft: Draft;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  get<T>(name: string): Promise<T | null> {
    const draft = this.#draft, reading = draft.item(checkName("the item's name", name));
    return harmless(reading.then((text) => text === null ? null : draft.valueOf(text, name) as T));
  }

  set(name: string, value: unknown): void {
    const { delta } = this.#draft, what = `item ${quote(checkName("the item's name", name))}`;
    if (value === undefined) {
      throw new TypeError(`Cannot store ${what}: it is undefined; to remove it, use items.delete`);
    }
    const text = this.#draft.textOf(value, what);
    (delta.items ??= new Map()).set(name, text);
  }

  delete(name: string): void {
    checkName("the item's name", name);
    (this.#draft.delta.items ??= new Map()).set(name, null);
  }

  list<T>(options: ListOptions = {}): Promise<[string, T][]> {
    const draft = this.#draft;
    draft.checkOpen();
    const range = toRange("list items", options, ["prefix", "after", "limit", "reverse"]);
    return harmless(
      draft.items(range).then((items) =>
        items.map(([name, text]) => [name, draft.valueOf(text, name) as T])
      ),
    );
  }
}

export class View implements Cell<unknown> {
  readonly #draft: Draft;
  #others: readonly View[] = NONE;
  #items: Items | null = null;
  #feed: Feed | null = null;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  static draftOf(view: unknown): Draft {
    return (view as View).#draft;
  }

  /** The first of the views, with the rest as its `others`. */
  static leading([first, ...others]: readonly View[]): View {
    first.#others = others;
    return first;
  }

  get key(): string {
    return this.#draft.copy.key;
  }

  get state(): unknown {
    return this.#draft.state;
  }

  set state(value: unknown) {
    this.#draft.state = value;
  }

  get items(): CellItems {
    this.#draft.checkOpen();
    return this.#items ??= new Items(this.#draft);
  }

  get sockets(): readonly ServerSocket[] {
    this.#draft.checkOpen();
    return [...this.#draft.kind.sockets.get(this.key) ?? []];
  }

  get events(): CellEvents {
    this.#draft.checkOpen();
    return this.#feed ??= new Feed(this.#draft);
  }

  get others(): readonly View[] {
    this.#draft.checkOpen();
    return this.#others;
  }

  schedule(name: string, when: Date | number, options: ScheduleOptions = {}): string {
    const draft = this.#draft, { timers, store } = draft.kind;
    const action = `schedule ${quote(name)}`;
    draft.checkOpen();
    timers.checkHandled(action, name);
    checkOptions(action, options, ["data", "id"]);
    const time = when instanceof Date ? +when : typeof when === "number" ? store.now() + when : NaN;
    if (!(Math.abs(time) <= END_OF_TIME)) {
      throw new TypeError(
        `Cannot ${action}: expected a Date, or milliseconds from now, found ${quote(when)}`,
      );
    }
    const token = crypto.randomUUID();
    const id = options.id === undefined ? token : checkName("the timer's id", options.id);
    const data = options.data === undefined ? null : draft.textOf(options.data, "data");
    timers.set(draft, id, { name, due: Math.max(0, Math.ceil(time)), data, attempts: 0, token });
    return id;
  }

  cancel(id: string): void {
    checkName("the timer's id", id);
    this.#draft.kind.timers.set(this.#draft, id, null);
  }

  delete(): void {
    this.#draft.delete();
  }
}
