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

const readers: { read(): void }[] = [];

function readAll(): void {
  for (const reader of readers.splice(0)) reader.read();
}

/** Has a socket read now or in the next pass. `wasFull` says that its last read filled its room. */
export function scheduleRead(reader: { read(): void }, wasFull: boolean): void {
  // After a full read it is put off for fairness: a read that finds bytes waiting resolves as a
  // microtask, up to 128 times in a row, during which no other connection and no timer runs.
  // In a crowd it is put off for memory: V8 collects between passes, a pending read is a kilobyte
  // that survives, and the young generation grows by what survives.
  if (!wasFull && latestSize < CROWD) reader.read();
  else if (readers.push(reader) === 1) inScope(null, setImmediate, readAll);
}
