// What an operator can see of a server. It is worked out when it is read, so requests pay nothing.
import { Tally } from "../turns/tally.ts";
import type { Core } from "./core.ts";

/** A server's figures at one moment. They cover the cells and the servers that it has mounted. */
export interface ServerStats {
  /** The turns that have been asked for and have not begun. */
  readonly turnsWaiting: number;
  /** How long the oldest of them has waited, in milliseconds; 0 if there is none. */
  readonly longestWait: number;
  /** The open HTTP connections, idle ones included. */
  readonly connections: number;
  /** The open WebSockets. */
  readonly sockets: number;
  /** The commits so far, of `transactions` and of the cells' stores. Many turns may share one. */
  readonly commits: number;
}

export function statsOf(core: Core): ServerStats {
  const tally = new Tally();
  for (const home of new Set([core.home, ...core.table.homes])) home.count(tally);
  const open = Array.from(core.acceptors, (acceptor) => acceptor.count());
  return {
    turnsWaiting: tally.waiting,
    longestWait: Math.max(0, performance.now() - tally.since),
    connections: open.reduce((sum, { connections }) => sum + connections, 0),
    sockets: open.reduce((sum, { sockets }) => sum + sockets, 0),
    commits: tally.commits,
  };
}
