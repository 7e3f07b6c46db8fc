import type { Response } from "../message/response.ts";
import type { Transport } from "../message/transport.ts";
import type { Clock } from "./clock.ts";
import type { Limits } from "./limits.ts";

/** What a listener needs of its server. */
export interface Answerer {
  /** Gives the transport one response, now or later. It never throws. */
  serve(transport: Transport): void;
  /** The response to bytes that are no request. */
  refuse(error: unknown): Response;
}

/** What has one of a listener's sockets: a connection, or what that was handed over to. */
export interface Member {
  /** Lower for one that has been idle for longer; infinite for one that is in use. */
  readonly idleRank: number;
  /** Called at each tick of the clock. */
  checkTime(): void;
  /** The server is stopping. */
  windDown(): void;
  /** Closes the socket now, and leaves the host. */
  close(): void;
}

/** What the members of one listener share. */
export interface Host {
  readonly answerer: Answerer;
  readonly limits: Required<Limits>;
  readonly clock: Clock;
  readonly stopping: boolean;
  /** Counts the times that a connection has become idle. */
  idleCount: number;
  /** Counts work that a shutdown waits for even if its client has gone, until `endWork`. */
  beginWork(): void;
  endWork(): void;
  join(member: Member): void;
  leave(member: Member): void;
}
