// The writes of all connections that were served in one pass of the event loop, made back to back. A
// system call leaves the processor's caches cold for the request that follows it: with one after each
// handler, a request took a third longer.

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

/** Whether the latest batch, of any listener and however long ago, was a crowd. */
export function isCrowded(): boolean {
  return latestSize >= CROWD;
}

/** The batch leaves at the end of this pass: after the other reads, and the turns that they ask for. */
export function joinBatch(member: BatchMember): void {
  if (members.push(member) === 1) {
    openedAt = Date.now();
    setImmediate(sendAll);
  } else if (Date.now() - openedAt >= MAX_AGE_MS) sendAll();
}
