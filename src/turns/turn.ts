// A turn, from when it is asked for until its job is answered. Statements and effects belong to it.
import { logError } from "../runtime/log.ts";
import { currentScope, inScope, scopesEnabled } from "../runtime/scope.ts";
import type { Soon } from "../runtime/soon.ts";

/** The function that resolves a promise, as the platform gave it: not wrapped or bound. */
export type Resolver = (value: never) => void;

/** Work that wants a turn. It gets either `finish` or `fail`, once. None of these methods throws. */
export interface Job {
  /** Names the job in the log. */
  readonly name: string;
  /** A name that costs nothing to make. With one, its finished turn keeps that and not the job. */
  readonly label?: string;
  /** If the program itself asked for it, that of the promise which it might await inside a turn. */
  readonly resolver: Resolver | null;
  /** Does the work. The result says whether its writes are to be kept. */
  run(context: unknown, turn: Turn): Soon<boolean>;
  /** The turn is over and, where its lane commits, committed. */
  finish(): void;
  /** The job never ran, or its outcome does not count. `timedOut` says that it is still running. */
  fail(error: Error, timedOut: boolean): void;
}

/** What gives jobs their turns: a lane, or something that finds one. */
export interface TurnSource {
  submit(job: Job): void;
}

/** The lane, as its turns know it. */
export interface Place {
  /** Names the lane in an error, as in `cell "rooms/a"`. */
  readonly name: string;
  /** Whether its turns are committed, and may be undone. */
  readonly commits: boolean;
  /** The turn that has the context. */
  readonly holder: Turn | null;
  /** The running turns that keep the waiting ones waiting: the holder, or turns on several keys. */
  blockers(): readonly Turn[];
  /** Takes a waiting turn out of the queue. */
  withdraw(turn: Turn): void;
}

function runEffect(effect: () => unknown): void {
  (async () => await effect())().catch((error) => logError("afterCommit failed:", error));
}

/**
 * What a finished turn keeps of its job. Deno holds a scope's value in a WeakMap, where it outlives
 * the next collection: with the whole request behind it, collections took a tenth of the time.
 */
class Finished implements Job {
  readonly resolver = null;

  constructor(readonly name: string) {}

  run(): boolean {
    return false;
  }

  finish(): void {}

  fail(): void {}
}

export class Turn {
  job: Job;
  readonly lane: Place;
  /** "kept" becomes "undone" if the turn's batch fails. */
  state: "waiting" | "running" | "kept" | "undone" = "waiting";
  /** Whether it ran out of time, so that nothing more is to be started for it. */
  timedOut = false;
  /** Whether its job has had `finish` or `fail`. */
  answered = false;
  /** The turn that asked for this one, until this one is answered. */
  caller: Turn | null = null;
  /** What is to be called after its commit. */
  effects: (() => unknown)[] | null = null;
  /** When it was asked for, if it had to wait. */
  since = Infinity;
  /** When its wait, and then its run, times out. */
  deadline = Infinity;
  /** The turn behind it in the queue. */
  next: Turn | null = null;
  /** The end of the chain of promises by which its lane waits for it, if it is asynchronous. */
  tail: Promise<void> | null = null;

  constructor(job: Job, lane: Place) {
    this.job = job;
    this.lane = lane;
  }

  /** Calls `work(argument)` as a part of this turn. */
  enter<A, T>(work: (argument: A) => T, argument: A): T {
    return inScope(this, work, argument);
  }

  /** Whether it is `owner`, or was asked for by it, directly or not. */
  isPartOf(owner: Turn): boolean {
    return this === owner || (this.caller?.isPartOf(owner) ?? false);
  }

  /** Its outcome stands: the effects run if it was kept, and then the job is answered. */
  finish(): void {
    const effects = this.effects;
    this.effects = null;
    // A commit that came too late for its client has still happened.
    if (effects !== null && this.state === "kept") effects.forEach(runEffect);
    if (!this.#answer()) return;
    const { job } = this;
    if (scopesEnabled() && job.label !== undefined) this.job = new Finished(job.label);
    job.finish();
  }

  /** Answers the job with an error, and leaves open what becomes of the turn's writes. */
  fail(error: Error): void {
    if (this.#answer()) this.job.fail(error, this.timedOut);
  }

  /** Nothing of the turn counts, and its job is answered with an error. */
  undo(error: Error): void {
    this.state = "undone";
    this.effects = null;
    this.fail(error);
  }

  #answer(): boolean {
    if (this.answered) return false;
    this.caller = null;
    return this.answered = true;
  }
}

/**
 * The turn that the running code belongs to, or null. It may have ended, since timers and forgotten
 * promises outlive it. It is known only after `enableScopes`.
 */
export function currentTurn(): Turn | null {
  return currentScope() as Turn | null;
}

/** Undone turns whose leftover work has been told of. */
const reported = new WeakSet<Turn>();

/** Calls `effect` after the commit of the current turn, or not at all; with no commit ahead, now. */
export function whenCommitted(effect: () => void): void {
  const turn = currentTurn();
  if (turn === null || !turn.lane.commits) return effect();
  if (!turn.answered) return void (turn.effects ??= []).push(effect);
  if (turn.state !== "undone") return effect();
  if (!reported.has(turn)) logError(`${turn.job.name} was undone, so what it sends is dropped`);
  reported.add(turn);
}
