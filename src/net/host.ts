import type { BodyBudget } from "../body/budget.ts";
import type { Clock } from "./clock.ts";
import type { Limits } from "./limits.ts";
import type { Service } from "./service.ts";

/** What the connections of one listener share. */
export interface Host<Member> {
  readonly service: Service;
  readonly limits: Required<Limits>;
  readonly budget: BodyBudget;
  readonly clock: Clock;
  readonly stopping: boolean;
  /** Counts the times that a connection has become idle. */
  idleCount: number;
  /** The requests whose route has started and not yet answered, whether or not the client stayed. */
  unanswered: number;
  /** See `specimenOf`. */
  specimen: object | null;
  onClosed(connection: Member): void;
}
