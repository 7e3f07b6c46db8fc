// A turn that awaits another turn of its lane waits for itself, and so does a ring of turns in several
// lanes. Where that can be proved, a call is refused; where it is only likely, the log says so once.
import { Alarm } from "../runtime/alarm.ts";
import { logError } from "../runtime/log.ts";
import { scopesEnabled } from "../runtime/scope.ts";
import type { Place, Resolver, Turn } from "./turn.ts";

/** A call that is answered sooner is never examined, and so costs nothing. */
const EXAMINE_MS = 10;
const HINT_MS = 1000;

const FIX = "inside a turn, use the ctx that you were given";

/** The running turns that may be waiting for a call. */
const watches = new Map<Turn, Watch>();
const hinted = new WeakSet<Place>();
let marks = 0;

/** The program has asked for `call`, and might await it inside a turn. */
export function watchCall(call: Turn): void {
  // Where code does not know its turn, the one that keeps the call waiting is the suspect.
  const suspect = call.caller?.state === "running" ? call.caller : call.lane.holder;
  if (suspect === null || suspect === call) return;
  if (!watches.has(suspect)) watches.set(suspect, new Watch(suspect));
  watches.get(suspect)!.add(call);
}

/** `turn` has ended, or timed out. */
export function stopWatching(turn: Turn): void {
  if (watches.size === 0) return;
  watches.get(turn)?.stop();
  watches.delete(turn);
}

/**
 * The names of the async functions that wait, directly or not, for the promise of `resolve`. V8
 * follows that chain for an async stack trace, so one is taken in a reaction that leads to `resolve`
 * and never gets there. The chain ends early at a promise that has several reactions.
 */
function traceWaiters(resolve: Resolver, use: (trace: string) => void): void {
  Promise.resolve().then(() => {
    const limit = Error.stackTraceLimit;
    try {
      Error.stackTraceLimit = Infinity;
      const { stack } = new Error();
      Error.stackTraceLimit = limit;
      use(String(stack));
    } catch {
      // The program has frozen `Error` or taken over its traces, which leaves the hint.
    }
    return new Promise<never>(() => {});
  }).then(resolve);
}

/** The calls by which `call` waits for the turn `goal`, itself first; or null if it does not. */
function pathTo(goal: Turn, call: Turn, seen: Set<Turn>): Turn[] | null {
  for (const blocker of call.state === "waiting" ? call.lane.blockers() : [call]) {
    if (blocker === goal) return [call];
    if (seen.has(blocker)) continue;
    seen.add(blocker);
    for (const next of watches.get(blocker)?.awaited ?? []) {
      const rest = pathTo(goal, next, seen);
      if (rest !== null) return [call, ...rest];
    }
  }
  return null;
}

function refuse(ring: Turn[], awaiter: Turn): void {
  const victim = ring.find((call) => call.state === "waiting")!;
  const lanes = [awaiter, ...ring].map((turn) => turn.lane.name).join(" awaits ");
  const reason = ring.length === 1
    ? `${awaiter.job.name} has the turn and awaits this one, so it would wait for itself; ${FIX}`
    : `${lanes}, so each would wait for ever; take one turn on all of them, or do not await`;
  victim.lane.withdraw(victim);
  victim.undo(new TypeError(`Cannot take a turn: ${reason}`));
}

/** The calls that one running turn may be waiting for. */
class Watch {
  /** Those that it is known to await. */
  awaited: Turn[] = [];
  readonly #turn: Turn;
  readonly #alarm = new Alarm(() => this.#check());
  #fresh: Turn[] = [];
  /** The first that may be its own, and waits in its own lane. */
  #likely: Turn | null = null;
  #hintAt = Infinity;
  #mark: string | null = null;

  constructor(turn: Turn) {
    this.#turn = turn;
  }

  add(call: Turn): void {
    const now = performance.now(), turn = this.#turn;
    this.#fresh.push(call);
    const own = call.lane === turn.lane && (call.caller === turn || !scopesEnabled());
    if (own && (this.#likely?.answered ?? true)) {
      this.#likely = call;
      this.#hintAt = Math.min(now + HINT_MS, call.deadline);
    }
    this.#alarm.ringBy(Math.min(now + EXAMINE_MS, this.#hintAt));
  }

  stop(): void {
    this.#alarm.clear();
    const gaveUp = this.#likely?.answered && this.#hintAt <= performance.now();
    if (gaveUp || this.#turn.timedOut) this.#hint();
  }

  #check(): void {
    this.awaited = this.awaited.filter((call) => !call.answered);
    for (const call of this.#fresh.splice(0)) if (!call.answered) this.#examine(call);
    if (this.#hintAt <= performance.now()) this.#hint();
    this.#alarm.ringBy(this.#hintAt);
  }

  #examine(call: Turn): void {
    const turn = this.#turn;
    if (this.#mark === null) {
      const name = this.#mark = `turn ${++marks};`;
      // A function of that name now ends every chain that holds up this turn, and no other.
      ({ [name]: async () => await turn.tail })[name]();
    }
    traceWaiters(call.job.resolver!, (trace) => {
      if (!trace.includes(this.#mark!) || turn.state !== "running") return;
      this.awaited.push(call);
      const ring = pathTo(turn, call, new Set());
      if (ring === null) return;
      this.#hintAt = Infinity;
      refuse(ring, turn);
    });
  }

  #hint(): void {
    const { lane, job } = this.#turn;
    if (this.#hintAt === Infinity) return;
    this.#hintAt = Infinity;
    if (hinted.has(lane)) return;
    hinted.add(lane);
    logError(
      `${job.name} is keeping a call of turn() or server.fetch() waiting. If it awaits that ` +
        `call, it waits for itself: ${FIX}`,
    );
  }
}
