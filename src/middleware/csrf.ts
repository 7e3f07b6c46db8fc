import { HttpError, type Step } from "../../mod.ts";
import { comesFromAnotherOrigin, type Origins, originTest } from "../http/origins.ts";
import { withoutContext } from "../routing/middleware.ts";
import { checkOptions } from "../runtime/check.ts";

/** Options of {@linkcode csrf}. */
export interface CsrfOptions {
  /** Other origins whose pages may send requests that change something. Default none. */
  origins?: Origins;
}

const SAFE_METHODS = ["GET", "HEAD", "OPTIONS"];

/**
 * Refuses with 403 what a page of another origin makes a browser send, unless the method is GET,
 * HEAD or OPTIONS. It needs no tokens, and clients that are not browsers pass.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { csrf } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {}).middleware(csrf({ origins: ["https://app.example.com"] }));
 * ```
 */
export function csrf(options: CsrfOptions = {}): Step {
  const action = "set up csrf";
  checkOptions(action, options, ["origins"]);
  const trusts = originTest(action, options.origins ?? []);

  return {
    before: withoutContext((_ctx, req) => {
      if (SAFE_METHODS.includes(req.method)) return;
      const origin = req.headers.get("origin");
      if (!comesFromAnotherOrigin(req) || (origin !== null && trusts(origin))) return;
      return new HttpError(403, "a page of another origin may not send this request");
    }),
  };
}
