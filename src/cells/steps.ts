// A cell that comes free may start a turn on several keys, whose end frees others, and so on. They
// take these steps one after another, so that the stack stays short and none is entered twice.
import { inScope } from "../runtime/scope.ts";

export interface Stepper {
  /** Whether it is in line for a step. */
  awake: boolean;
  /** Does all that can be done without waiting. */
  step(): void;
}

let line: Stepper[] = [];
let stepping = false;

/** Has it take a step: now, or else when those under way are done. */
export function wake(stepper: Stepper): void {
  if (stepper.awake) return;
  if (!stepping) return inScope(null, stepAll, stepper);
  stepper.awake = true;
  line.push(stepper);
}

function stepAll(first: Stepper): void {
  stepping = true;
  try {
    first.step();
    while (line.length > 0) {
      const round = line;
      line = [];
      for (const stepper of round) {
        stepper.awake = false;
        stepper.step();
      }
    }
  } finally {
    stepping = false;
  }
}

/** Does `work` now, and the steps that it asks for only after it. */
export function together(work: () => void): void {
  if (stepping) work();
  else inScope(null, stepAll, { awake: false, step: work });
}
