import { BodyBudget } from "../body/budget.ts";
import { errorResponse } from "../message/error_response.ts";
import type { Response } from "../message/response.ts";
import type { Transport } from "../message/transport.ts";
import type { Acceptor } from "../net/acceptor.ts";
import type { Answerer } from "../net/host.ts";
import type { Service } from "../pipeline/exchange.ts";
import { serve } from "../pipeline/serve.ts";
import type { RouteTable } from "../routing/table.ts";
import { ServerHome } from "./home.ts";
import type { Settings } from "./options.ts";

/** All that a server's transports share. */
export class Core implements Service, Answerer {
  readonly home: ServerHome;
  readonly budget: BodyBudget;
  /** One for each listener, until its shutdown is over. */
  readonly acceptors = new Set<Acceptor>();
  waiting = 0;

  constructor(readonly table: RouteTable, context: unknown, readonly settings: Settings) {
    this.home = new ServerHome(context, settings);
    this.budget = new BodyBudget(settings);
  }

  serve(transport: Transport): void {
    serve(this, transport);
  }

  refuse(error: unknown): Response {
    return errorResponse(error, null, this.settings.onError);
  }
}
