// One turn's work on one cell. It changes nothing but itself, so undoing a turn is forgetting it.
import { quote } from "../runtime/check.ts";
import { compareText, inRange } from "../stores/order.ts";
import type { Range, StoredReply, StoredTimer } from "../stores/store.ts";
import type { Turn } from "../turns/turn.ts";
import type { Copy } from "./copy.ts";
import { decode } from "./decode.ts";
import { Delta } from "./delta.ts";
import { encode } from "./encode.ts";
import type { Kind } from "./kind.ts";
import { describeCell } from "./names.ts";

const UNREAD = Symbol("unread");

const hasValue = (changes: Map<string, unknown> | null): boolean =>
  changes !== null && changes.values().some((value) => value !== null);

export class Draft {
  readonly kind: Kind;
  readonly copy: Copy;
  readonly turn: Turn;
  #delta: Delta | null = null;
  /** The turn's own copy of the state, which is why no reference reaches a later turn. */
  #state: unknown = UNREAD;
  /** The text from which the turn started, or started again after deleting the cell. */
  #base: string | null;

  constructor(kind: Kind, copy: Copy, turn: Turn) {
    this.kind = kind;
    this.copy = copy;
    this.turn = turn;
    this.#base = copy.text;
  }

  checkOpen(): void {
    if (this.turn.state === "running") return;
    const when = this.turn.timedOut ? "its turn has timed out" : "its turn is over";
    throw new TypeError(
      `Cannot use ${describeCell(this.copy)}: ${when}; await all that a turn starts, or take ` +
        "another with cells.turn(key, …)",
    );
  }

  get delta(): Delta {
    this.checkOpen();
    return this.#delta ??= new Delta();
  }

  get state(): unknown {
    this.checkOpen();
    if (this.#state === UNREAD) this.#state = decode(this.#baseText());
    return this.#state;
  }

  set state(value: unknown) {
    this.checkOpen();
    this.#state = value;
  }

  #baseText(): string {
    if (this.#base !== null) return this.#base;
    this.#base = this.#stateText(this.kind.newState(this.copy.key), 0);
    if (!this.#delta?.cleared) this.copy.text = this.#base;
    return this.#base;
  }

  /** A state that is stored already may stay as it is, whatever the limit has become. */
  #stateText(state: unknown, allowance: number): string {
    const { stateLimit } = this.kind, text = encode(state, stateLimit, "state");
    if (text !== null) return text;
    if (allowance > 0 && encode(state, allowance, "state") === this.#base) return this.#base!;
    throw new RangeError(
      `Cannot store the state of ${describeCell(this.copy)}: it is over the stateLimit of ` +
        `${stateLimit} bytes; keep what grows in cell.items`,
    );
  }

  /** The text of an item, or of a timer's data. */
  textOf(value: unknown, what: string): string {
    const { stateLimit } = this.kind, text = encode(value, stateLimit, what);
    if (text !== null) return text;
    throw new RangeError(
      `Cannot store ${what} in ${describeCell(this.copy)}: it is over the stateLimit of ` +
        `${stateLimit} bytes; split it into several items`,
    );
  }

  valueOf(text: string, name: string): unknown {
    try {
      return decode(text);
    } catch (cause) {
      throw new Error(`Cannot read ${quote(name)} of ${describeCell(this.copy)}`, { cause });
    }
  }

  delete(): void {
    this.delta.clear();
    this.#state = UNREAD;
    this.#base = null;
  }

  /** Calls `effect` after the commit, in order with the turn's other effects. */
  afterCommit(effect: () => void): void {
    (this.turn.effects ??= []).push(effect);
  }

  /** What the ended turn has changed, or null. Throws if that cannot be stored. */
  seal(): Delta | null {
    let text = null;
    if (this.#state !== UNREAD) {
      const base = this.#baseText();
      text = this.#stateText(this.#state, base.length * 3);
      if (text === base) text = null;
    }
    const delta = this.#delta;
    if (delta !== null && (delta.cleared || !this.copy.stored)) {
      // There is nothing to remove, and whatever is put needs a cell to be in.
      if (hasValue(delta.items) || hasValue(delta.timers)) text ??= this.#baseText();
      else delta.items = delta.timers = null;
      delta.cleared &&= this.copy.stored;
    }
    if (text !== null) (this.#delta ??= new Delta()).state = { text, version: this.kind.version };
    return this.#delta?.isEmpty ? null : this.#delta;
  }

  /** Lets later turns see what `seal` gave. */
  apply({ state, cleared }: Delta): void {
    if (state === null && !cleared) return;
    this.copy.text = state?.text ?? null;
    this.copy.stored = state !== null;
  }

  /** The changes that the store may not have yet, newest first, and whether it has any of the rest. */
  #unstored(): { layers: Delta[]; askStore: boolean } {
    this.checkOpen();
    const layers = [];
    for (const layer of [this.#delta, this.copy.pending, this.copy.flying]) {
      if (layer === null) continue;
      layers.push(layer);
      if (layer.cleared) return { layers, askStore: false };
    }
    return { layers, askStore: this.copy.stored };
  }

  /** A read that outlasts its turn may have seen later ones, so it throws. */
  async #read<T>(reading: Promise<T>): Promise<T> {
    let value;
    try {
      value = await reading;
    } catch (error) {
      throw this.kind.engine.committer.outage(error);
    }
    this.checkOpen();
    return value;
  }

  item(name: string): Promise<string | null> {
    const { layers, askStore } = this.#unstored();
    for (const { items } of layers) if (items?.has(name)) return Promise.resolve(items.get(name)!);
    return askStore ? this.#read(this.kind.store.item(this.copy, name)) : Promise.resolve(null);
  }

  timer(id: string): Promise<StoredTimer | null> {
    const { layers, askStore } = this.#unstored();
    for (const { timers } of layers) if (timers?.has(id)) return Promise.resolve(timers.get(id)!);
    return askStore ? this.#read(this.kind.store.timer(this.copy, id)) : Promise.resolve(null);
  }

  reply(name: string): Promise<StoredReply | null> {
    const reply = this.copy.pending?.replies?.get(name) ?? this.copy.flying?.replies?.get(name);
    return reply ? Promise.resolve(reply) : this.#read(this.kind.store.reply(this.copy, name));
  }

  async items(range: Range): Promise<[string, string][]> {
    const { layers, askStore } = this.#unstored();
    if (range.limit === 0) return [];
    const changed = new Map<string, string | null>();
    for (const { items } of layers.reverse()) {
      for (const [name, text] of items ?? []) if (inRange(name, range)) changed.set(name, text);
    }
    const put = [...changed].filter((item): item is [string, string] => item[1] !== null);
    const limit = range.limit + changed.size - put.length;
    const stored = askStore
      ? await this.#read(this.kind.store.items(this.copy, { ...range, limit }))
      : [];
    if (changed.size === 0) return stored;
    const direction = range.reverse ? -1 : 1;
    return stored.filter(([name]) => !changed.has(name)).concat(put)
      .sort(([a], [b]) => direction * compareText(a, b)).slice(0, range.limit);
  }
}
