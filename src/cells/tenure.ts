// A turn while it has its cells, and what becomes of it when it ends.
import type { Lane } from "../turns/lane.ts";
import { currentTurn, type Turn } from "../turns/turn.ts";
import { notSaved } from "./committer.ts";
import type { Copy } from "./copy.ts";
import { Draft } from "./draft.ts";
import type { Kind } from "./kind.ts";

export class Tenure {
  readonly turn: Turn;
  readonly drafts: readonly Draft[];
  readonly #kind: Kind;
  readonly #copies: readonly Copy[];
  #basis: Basis | null = null;

  constructor(kind: Kind, copies: readonly Copy[], turn: Turn) {
    this.turn = turn;
    this.drafts = copies.map((copy) => new Draft(kind, copy, turn));
    this.#kind = kind;
    this.#copies = copies;
  }

  /** The running turn on cells to which the calling code belongs, directly or through a call. */
  static current(): Tenure | null {
    for (let turn = currentTurn(); turn?.state === "running"; turn = turn.caller) {
      const { tenure } = (turn.lane as Lane).keeper as { tenure?: Tenure | null };
      if (tenure?.turn === turn) return tenure;
    }
    return null;
  }

  /** What the turn has built on. A turn that it asks for starts only once that is on disk. */
  get basis(): Basis {
    if (this.#basis === null) {
      this.#kind.engine.committer.confirm(this.#copies, this.#basis = new Basis());
    }
    return this.#basis;
  }

  /** Hands the ended turn over. Even an undone one waits, since its answer may tell what it saw. */
  end(): void {
    const { turn, drafts } = this, { committer } = this.#kind.engine;
    if (turn.answered) return;
    if (turn.state === "kept" && !this.#copies.some((copy) => copy.dropped)) {
      let deltas;
      try {
        deltas = drafts.map((draft) => draft.seal());
      } catch (error) {
        return turn.undo(error as Error);
      }
      for (let i = 0; i < drafts.length; i++) {
        const delta = deltas[i];
        if (delta === null) continue;
        drafts[i].apply(delta);
        committer.write(drafts[i].copy, delta);
      }
    }
    committer.confirm(this.#copies, turn);
  }
}

/** Whether what a calling turn has seen is on disk. */
export class Basis {
  /** Why it never will be. */
  error: Error | null = null;
  #waiting: Set<() => void> | null = new Set();

  /** Whether that is known. If not, `wake` is called when it is. */
  isKnown(wake: () => void): boolean {
    this.#waiting?.add(wake);
    return this.#waiting === null;
  }

  finish(): void {
    const waiting = this.#waiting!;
    this.#waiting = null;
    for (const wake of waiting) wake();
  }

  undo(): void {
    this.error = notSaved();
    this.finish();
  }
}
