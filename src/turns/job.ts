import type { HttpError } from "../message/http_error.ts";

/** Work that wants a turn. It gets either `finish` or `fail`, once. None of these methods throws. */
export interface Job {
  /** Names the job in the log. */
  readonly name: string;
  /** Whether the program itself asked for it, and so might be waiting for it from inside a turn. */
  readonly fromProgram: boolean;
  /** Does the work. The result says whether its writes are to be kept. */
  run(): boolean | Promise<boolean>;
  /** The turn is over and, with transactions, committed. */
  finish(): void;
  /** The job never ran, or its outcome does not count. `timedOut` says that it is still running. */
  fail(error: HttpError, timedOut: boolean): void;
}
