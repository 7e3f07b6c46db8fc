import type { Request } from "../message/request.ts";
import type { Response } from "../message/response.ts";
import type { Soon } from "../runtime/soon.ts";
import type { Tally } from "../turns/tally.ts";
import type { TurnSource } from "../turns/turn.ts";
import type { Endpoint } from "./route.ts";

/** Where routes and middleware take their turns: on a server's context, or in cells. */
export interface Home {
  /** Whether its middleware covers its own routes only. */
  readonly exclusive: boolean;
  /** The lane for a request. It may throw an `HttpError`. */
  laneFor(request: Request, endpoint: Endpoint): TurnSource;
  /**
   * Only cells have it. For an idempotent route: the response that was kept for this request, or
   * else that of `answer`, which is then kept. It may throw or reject.
   */
  answerOnce?(
    context: unknown,
    request: Request,
    endpoint: Endpoint,
    answer: () => Soon<Response>,
  ): Soon<Response>;
  /**
   * What it is once mounted under `prefix`, in a group whose own home is `host`. Null leaves its
   * members to that host.
   */
  mountedAt(prefix: string, host: Home | null): Home | null;
  /** Adds its waiting turns and its commits. */
  count(tally: Tally): void;
  /** A server that has it begins to listen. */
  start(): void;
  /** That server has answered its last request. */
  stop(): void;
  /** Resolves once no turn is running or waiting, and nothing is left to commit. */
  idle(): Promise<void>;
}

/** The mounted homes that a route or a step is in, innermost first. Empty for the server's own. */
export type Homes = readonly Home[];
