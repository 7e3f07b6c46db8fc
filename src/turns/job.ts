/** The function that resolves a promise, as the platform gave it: not wrapped or bound. */
export type Resolver = (value: never) => void;

/** Work that wants a turn. It gets either `finish` or `fail`, once. None of these methods throws. */
export interface Job {
  /** Names the job in the log. */
  readonly name: string;
  /** If the program itself asked for it, that of the promise which it might await inside a turn. */
  readonly resolver: Resolver | null;
  /** Does the work. The result says whether its writes are to be kept. */
  run(): boolean | Promise<boolean>;
  /** The turn is over and, with transactions, committed. */
  finish(): void;
  /** The job never ran, or its outcome does not count. `timedOut` says that it is still running. */
  fail(error: Error, timedOut: boolean): void;
}
