// When sockets are written and read. The writes of all connections that were served in one pass of the
// event loop are made back to back. A system call leaves the processor's caches cold for the request
// that follows it: with one after each handler, a request took a third longer.
import { inScope } from "../runtime/scope.ts";

export interface BatchMember {
  /** Gets its bytes ready. */
  encode(): void;
  /** Starts to write them. */
  send(): void;
}

/** A batch leaves early once it is this old, so that slow handlers do not hold up earlier answers. */
const MAX_AGE_MS = 2;

/** A batch of this size shows that clients are waiting for the processor. */
const CROWD = 16;

const members: BatchMember[] = [];
let openedAt = 0;
let latestSize = 0;

function sendAll(): void {
  if (members.length === 0) return;
  for (let i = 0; i < members.length; i++) members[i].encode();
  for (let i = 0; i < members.length; i++) members[i].send();
  latestSize = members.length;
  members.length = 0;
}

/** The batch leaves at the end of this pass: after the other reads, and the turns that they ask for. */
export function joinBatch(member: BatchMember): void {
  if (members.push(member) === 1) {
    openedAt = Date.now();
    inScope(null, setImmediate, sendAll);
  } else if (Date.now() - openedAt >= MAX_AGE_MS) inScope(null, sendAll, undefined);
}

/** Deno completes this many reads and writes in a pass. */
const PASS_SIZE = 128;
/** Ending a streak leaves the process idle for 2 ms, which beside so many reads is little. */
const MAX_STREAK = 2048;

const readers: { read(): void }[] = [];
let underWay = 0;
/** The reads that have ended since `readAll` last ran. */
let ended = 0;
let endedBefore = 0;
let streak = 0;

export function beginRead(): void {
  underWay++;
}

export function endRead(): void {
  underWay--;
  ended++;
}

/**
 * While passes follow each other with no rest, Deno seldom looks at the reads that are under way, and
 * not at the oldest first: the clients just served would overtake the others for seconds on end. So
 * after a streak no read starts until two timers have found few. One alone may be due at once.
 */
function readAll(): void {
  if (underWay <= PASS_SIZE || ended + endedBefore < PASS_SIZE / 2) streak = 0;
  else streak += ended;
  endedBefore = ended;
  ended = 0;
  if (streak > MAX_STREAK) setTimeout(readAll, 1);
  else for (const reader of readers.splice(0)) reader.read();
}

/** Has a socket read now or in a later pass. `wasFull` says that its last read filled its room. */
export function scheduleRead(reader: { read(): void }, wasFull: boolean): void {
  // After a full read it is put off for fairness: a read that finds bytes waiting resolves as a
  // microtask, up to 128 times in a row, during which no other connection and no timer runs.
  // In a crowd it is put off for memory: V8 collects between passes, a pending read is a kilobyte
  // that survives, and the young generation grows by what survives.
  if (!wasFull && latestSize < CROWD && readers.length === 0) reader.read();
  else if (readers.push(reader) === 1) inScope(null, setImmediate, readAll);
}
