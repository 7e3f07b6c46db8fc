// Writes to many listeners are made in rounds, in order of asking. A system call costs a hundred
// times what a message does, so all that a listener gets while it waits in line leaves in one write.
import { inScope } from "./scope.ts";

export interface RoundMember {
  /** Writes all that it has gathered. It does not throw. */
  onRound(): void;
}

/**
 * Deno completes 128 reads and writes in a pass of the event loop, and puts the others off with the
 * bytes that they have. Kept in line here they go on gathering: a broadcast was five times as fast.
 */
const ROUND_SIZE = 120;

const line: RoundMember[] = [];

function runRound(): void {
  const round = line.splice(0, ROUND_SIZE);
  if (line.length > 0) setImmediate(runRound);
  for (let i = 0; i < round.length; i++) round[i].onRound();
}

/** The member sees to it that it is in line only once. Its round is no part of the current turn. */
export function joinRound(member: RoundMember): void {
  if (line.push(member) === 1) inScope(null, setImmediate, runRound);
}
