// Jobs that the cells make for their own ends.
import type { Job, Turn } from "../turns/turn.ts";

/** A place in a cell's lane that takes no turn. It learns when all before it have had theirs. */
export class Errand implements Job {
  readonly name = "an errand";
  readonly resolver = null;

  constructor(readonly finish: () => void, readonly fail: (error: Error) => void) {}

  run(): boolean {
    return true;
  }
}

/** A job whose failure is also told to another. */
export class Watched implements Job {
  readonly #job: Job;
  readonly #onFail: () => void;
  readonly label: Job["label"];
  readonly resolver: Job["resolver"];

  constructor(job: Job, onFail: () => void) {
    this.#job = job;
    this.#onFail = onFail;
    this.label = job.label;
    this.resolver = job.resolver;
  }

  get name(): string {
    return this.#job.name;
  }

  run(context: unknown, turn: Turn): ReturnType<Job["run"]> {
    return this.#job.run(context, turn);
  }

  finish(): void {
    this.#job.finish();
  }

  fail(error: Error, timedOut: boolean): void {
    this.#onFail();
    this.#job.fail(error, timedOut);
  }
}
