// The turn queue: one job at a time, in order of arrival, across `await`. A synchronous job that
// finds the queue free runs on the spot, with no promise, timer or clock.
import { HttpError, unavailable } from "../http/http_error.ts";
import { Alarm } from "../runtime/alarm.ts";
import { logError } from "../runtime/log.ts";
import { CommitGate, type TurnSource } from "./commit_gate.ts";
import type { Job } from "./job.ts";
import { NestingWatch } from "./nesting.ts";
import type { Transactions } from "./transactions.ts";

interface Waiting {
  readonly job: Job;
  readonly deadline: number;
  next: Waiting | null;
}

export interface TurnOptions {
  readonly turnTimeout: number;
  readonly queueTimeout: number;
  readonly transactions: Transactions | null;
}

export class TurnQueue implements TurnSource {
  readonly #options: TurnOptions;
  readonly #gate: CommitGate | null;
  readonly #alarm = new Alarm(() => this.#checkDeadlines());
  readonly #nesting = new NestingWatch((job) => this.#withdraw(job));
  #busy = false;
  #first: Waiting | null = null;
  #last: Waiting | null = null;
  /** The job that has the turn, until it ends or times out. */
  #current: Job | null = null;
  #deadline = Infinity;
  /** The end of the chain of promises by which the queue waits for an asynchronous turn. */
  #draining: Promise<void> | null = null;
  #listeners = 0;
  #whenIdle: (() => void)[] = [];

  constructor(options: TurnOptions) {
    const { transactions, turnTimeout, queueTimeout } = options;
    this.#options = options;
    this.#gate = transactions && new CommitGate(transactions, turnTimeout + queueTimeout);
  }

  submit(job: Job): void {
    if (this.#busy || this.#gate !== null) this.#enqueue(job);
    if (this.#busy) return;
    this.#busy = true;
    if (this.#gate === null) this.#drain(job);
    else this.#draining = this.#drainThrough(this.#gate);
  }

  /** While a socket listens the process stays up anyway, so the alarm can stay set between turns. */
  retain(): void {
    this.#listeners++;
  }

  release(): void {
    this.#listeners--;
    this.#alarm.clear();
    this.#setAlarm();
  }

  /** Resolves once no turn is running or waiting, and no batch is open. */
  idle(): Promise<void> {
    return this.#busy ? new Promise((resolve) => this.#whenIdle.push(resolve)) : Promise.resolve();
  }

  #enqueue(job: Job): void {
    const now = performance.now();
    const waiting = { job, deadline: now + this.#options.queueTimeout, next: null };
    if (this.#last === null) this.#first = waiting;
    else this.#last.next = waiting;
    this.#last = waiting;
    this.#alarm.ringBy(waiting.deadline);
    if (job.resolver !== null && this.#current !== null) {
      this.#nesting.add(job, now, waiting.deadline);
      this.#alarm.ringBy(this.#nesting.dueAt);
    }
  }

  take(): Job | null {
    // No timer fires between turns that never yield to the event loop.
    if (this.#first !== null) this.#refuseOverdue(performance.now());
    return this.#shift();
  }

  #refuseOverdue(now: number): void {
    const { queueTimeout } = this.#options;
    while (this.#first !== null && this.#first.deadline <= now) {
      this.#shift()!.fail(unavailable(`no turn came free within ${queueTimeout} ms`), false);
    }
  }

  #shift(): Job | null {
    const waiting = this.#first;
    if (waiting === null) return null;
    this.#first = waiting.next;
    if (this.#first === null) this.#last = null;
    return waiting.job;
  }

  #withdraw(job: Job): boolean {
    let before = null, waiting = this.#first;
    while (waiting !== null && waiting.job !== job) [before, waiting] = [waiting, waiting.next];
    if (waiting === null) return false;
    if (before === null) this.#first = waiting.next;
    else before.next = waiting.next;
    if (waiting === this.#last) this.#last = before;
    return true;
  }

  execute(job: Job): boolean | Promise<boolean | null> {
    this.#current = job;
    const result = job.run();
    if (typeof result === "boolean") {
      this.#endTurn();
      return result;
    }
    this.#alarm.ringBy(this.#deadline = performance.now() + this.#options.turnTimeout);
    return result.then((keep) => {
      if (this.#current === null) return null;
      this.#endTurn();
      return keep;
    });
  }

  #endTurn(): void {
    this.#current = null;
    this.#deadline = Infinity;
    this.#nesting.endTurn();
  }

  #drain(first: Job | null): void {
    for (let job = first; job !== null; job = this.take()) {
      const result = this.execute(job);
      if (typeof result !== "boolean") return this.#resumeAfter(job, result);
      job.finish();
    }
    this.#rest();
  }

  #resumeAfter(job: Job, result: Promise<boolean | null>): void {
    this.#draining = result.then((keep) => {
      if (keep !== null) job.finish();
      this.#drain(this.take());
    });
  }

  async #drainThrough(gate: CommitGate): Promise<void> {
    while (this.#first !== null) await gate.runBatch(this);
    this.#rest();
  }

  #rest(): void {
    this.#busy = false;
    if (this.#listeners === 0) this.#alarm.clear();
    while (this.#whenIdle.length > 0) this.#whenIdle.pop()!();
  }

  #checkDeadlines(): void {
    const now = performance.now();
    const { turnTimeout } = this.#options;
    const job = this.#current;
    if (job !== null) this.#nesting.check(job, this.#draining!, now, this.#deadline <= now);
    if (job !== null && this.#deadline <= now) {
      this.#endTurn();
      logError(
        `${job.name} has held its turn for over ${turnTimeout} ms, and no other turn can start ` +
          "until it returns. Move slow work to Route.concurrent",
      );
      job.fail(new HttpError(503, `the turn took longer than ${turnTimeout} ms`), true);
    }
    this.#refuseOverdue(now);
    this.#setAlarm();
  }

  #setAlarm(): void {
    this.#alarm.ringBy(
      Math.min(this.#deadline, this.#nesting.dueAt, this.#first?.deadline ?? Infinity),
    );
  }
}
