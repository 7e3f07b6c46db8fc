// A connection has one savepoint open at a time, and whatever runs on it lands there. So the
// savepoint has an owner, and a statement or an effect is let in only if it comes from that turn.
import { quote } from "../runtime/check.ts";
import { currentTurn, type Turn } from "../turns/turn.ts";

type Effect = () => unknown;

const NONE: readonly Effect[] = [];

/** The turn whose savepoint is open, and the effects that it has asked for. */
export class OpenTurn {
  isOpen = false;
  /** Null in an open turn if a program drives the `Transactions` itself, with no server. */
  #owner: Turn | null = null;
  #effects: Effect[] | null = null;

  /** Opens it for the current turn. */
  open(): void {
    this.isOpen = true;
    this.#owner = currentTurn();
  }

  /** Gives the effects. */
  close(): readonly Effect[] {
    const effects = this.#effects ?? NONE;
    this.#effects = this.#owner = null;
    this.isOpen = false;
    return effects;
  }

  /** Whether the running code belongs to the open turn, and that turn can still be kept. */
  get isCurrent(): boolean {
    const owner = this.#owner;
    if (owner === null) return this.isOpen;
    return owner.state !== "undone" && (currentTurn()?.isPartOf(owner) ?? false);
  }

  addEffect(effect: Effect): void {
    if (typeof effect !== "function") {
      throw new TypeError(
        `Cannot call ${quote(effect)} after the commit: pass a function, afterCommit(() => …)`,
      );
    }
    if (!this.isCurrent) throw outsideTurn("use afterCommit");
    (this.#effects ??= []).push(effect);
  }
}

/** The refusal of code that does not belong to the open turn. */
export function outsideTurn(action: string): Error {
  const turn = currentTurn();
  if (turn?.lane.commits && (turn.state === "kept" || turn.state === "undone")) {
    const fate = turn.state === "kept" ? "has ended" : "was undone";
    return new Error(
      `Cannot ${action} outside a turn: ${turn.job.name} started this work, and its turn ${fate}. ` +
        "Await the work in the turn, or give it a turn of its own with server.turn(…)",
    );
  }
  return new Error(
    `Cannot ${action} outside a turn: do it in a handler, in a concurrent route's turn(…) or in ` +
      "server.turn(…), on a server that was given the option { transactions }",
  );
}
