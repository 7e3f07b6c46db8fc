import type { Job } from "../turns/turn.ts";

/** A place in a cell's lane that takes no turn. It learns when all before it have had theirs. */
export class Errand implements Job {
  readonly name = "an errand";
  readonly resolver = null;

  constructor(readonly finish: () => void, readonly fail: (error: Error) => void) {}

  run(): boolean {
    return true;
  }
}
