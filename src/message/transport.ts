import type { BodyClaim } from "../body/budget.ts";
import type { Incoming } from "../http/incoming.ts";
import type { Soon } from "../runtime/soon.ts";
import type { Resolver } from "../turns/turn.ts";
import type { Response } from "./response.ts";

/** How one request came: on a socket, or through `server.fetch`. It supplies the pipeline. */
export interface Transport {
  readonly incoming: Incoming;
  /** Null for a client's request. For the program's own, that of the promise which it may await. */
  readonly resolver: Resolver | null;
  /** Whether it can hand its connection over to another protocol. */
  readonly canSwitch: boolean;
  /** Throws for what the head alone condemns. Gives the body's codings, or null for no body. */
  admit(bodyLimit: number): readonly string[] | null;
  /** Reads the body into `incoming`, and tells `claim` as it grows. */
  gather(claim: BodyClaim): Soon<void>;
  /** The body, read no faster than it is asked for. */
  pieces(): AsyncIterable<Uint8Array>;
  /** Takes the one response, which is open. Once that is over, it calls `incoming.end()`. */
  respond(response: Response): void;
}
