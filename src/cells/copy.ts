import type { Held } from "../stores/store.ts";
import { Delta } from "./delta.ts";

/** A cell as one load brought it into memory, and as the turns since have left it. */
export class Copy implements Held {
  readonly kind: string;
  readonly key: string;
  readonly epoch: number;
  /** Called whenever it has no more changes on their way to the store. */
  readonly onSettled: () => void;
  /** The state. Null in a cell that is not stored, until a turn asks for it. */
  text: string | null = null;
  /** Whether the cell is in the store, or will be once its changes are. */
  stored = false;
  /** Set when it may differ from the store for good. No turn that has seen it counts any more. */
  dropped = false;
  /** Its part of the next batch. */
  pending: Entry | null = null;
  /** Its part of the batch that is being committed. */
  flying: Entry | null = null;

  constructor({ kind, key, epoch }: Held, onSettled: () => void) {
    this.kind = kind;
    this.key = key;
    this.epoch = epoch;
    this.onSettled = onSettled;
  }

  get settled(): boolean {
    return this.pending === null && this.flying === null;
  }
}

/** One cell's part of a batch. It is a `Write`. */
export class Entry extends Delta {
  readonly copy: Copy;
  readonly kind: string;
  readonly key: string;
  readonly epoch: number;
  group: number;
  /** Why its group does not count, if it does not. */
  failure: (() => Error) | null = null;

  constructor(copy: Copy, group: number) {
    super();
    this.copy = copy;
    this.kind = copy.kind;
    this.key = copy.key;
    this.epoch = copy.epoch;
    this.group = group;
  }
}
