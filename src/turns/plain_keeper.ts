import type { Keeper, Lane } from "./lane.ts";
import type { Turn } from "./turn.ts";

/** Keeps a context with no transactions: a turn's outcome stands as soon as it ends. */
export class PlainKeeper implements Keeper {
  readonly name = "the server";
  readonly commits = false;
  readonly preempts = false;
  readonly #context: unknown;

  constructor(context: unknown) {
    this.#context = context;
  }

  drive(lane: Lane): void {
    for (let turn; (turn = lane.take()) !== null; turn.finish()) {
      if (!lane.execute(turn, this.#context, resume)) return;
    }
    lane.rest();
  }
}

function resume(turn: Turn): void {
  const lane = turn.lane as Lane;
  turn.finish();
  lane.keeper.drive(lane);
}
