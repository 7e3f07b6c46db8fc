import { HttpError, type Request, RequestKey, Response, type Step } from "../../mod.ts";
import { type Origins, originTest } from "../http/origins.ts";
import { withoutContext } from "../routing/middleware.ts";
import { checkNumber, checkOptions, listOf, quote } from "../runtime/check.ts";
import { addVary, checkToken } from "./lists.ts";

/** Options of {@linkcode cors}. */
export interface CorsOptions {
  /** Whose pages may use the API. `"*"` is everyone's. */
  origins: Origins;
  /** Whether those pages may send cookies and read the answers. Default false. */
  credentials?: boolean;
  /** The methods that they may use beyond GET, HEAD and POST. Default any. */
  methods?: readonly string[];
  /** The request headers that they may set beyond the simple ones. Default any. */
  headers?: readonly string[];
  /** The response headers that they may read beyond the simple ones. Default none. */
  exposeHeaders?: readonly string[];
  /** Seconds, as in the header, for which a browser may keep a preflight's answer. Default 600. */
  maxAge?: number;
}

const ACTION = "set up cors";
const OPTIONS = ["origins", "credentials", "methods", "headers", "exposeHeaders", "maxAge"];
/** Firefox keeps an answer for no longer, and Chromium for two hours. */
const LONGEST_AGE = 24 * 60 * 60;
/** Where two steps allow an origin, the later one answers alone: a mix may satisfy no browser. */
const GRANTED = new RequestKey<true>("granted");

/** The names as a header's value, or null for any name. */
function namesOf(option: string, value: unknown): string | null {
  const names = listOf(ACTION, option, value).map((name) => checkToken(ACTION, option, name));
  return names.includes("*") ? null : names.join(", ");
}

function readOptions(options: CorsOptions) {
  checkOptions(ACTION, options ?? {}, OPTIONS);
  const { origins, credentials = false, maxAge = 600 } = options ?? {};
  const listed = typeof origins === "function" ? null : listOf(ACTION, "origins", origins ?? []);
  if (origins === undefined || (typeof origins === "string" && listed!.length === 0)) {
    throw new TypeError(
      `Cannot ${ACTION}: give origins, such as ["https://app.example.com"], or "*" for everyone`,
    );
  }
  if (typeof credentials !== "boolean") {
    throw new TypeError(
      `Cannot ${ACTION}: credentials must be true or false, found ${quote(credentials)}`,
    );
  }
  const everyone = listed?.join() === "*";
  const exposed = namesOf("exposeHeaders", options.exposeHeaders ?? []) ?? "*";
  if (credentials && everyone) {
    throw new TypeError(
      `Cannot ${ACTION}: origins "*" with credentials would let any site act as your users; ` +
        "list the origins",
    );
  }
  if (credentials && exposed === "*") {
    throw new TypeError(
      `Cannot ${ACTION}: with credentials, browsers ignore "*" in exposeHeaders; list the headers`,
    );
  }
  const seconds = Math.min(checkNumber(ACTION, "maxAge", maxAge, 0), LONGEST_AGE);
  if (!Number.isInteger(seconds)) {
    throw new RangeError(`Cannot ${ACTION}: maxAge must be whole seconds, found ${maxAge}`);
  }
  return {
    allows: everyone ? null : originTest(ACTION, origins),
    credentials,
    exposed,
    methods: namesOf("methods", options.methods ?? "*")?.toUpperCase() ?? null,
    headers: namesOf("headers", options.headers ?? "*"),
    seconds,
  };
}

function isPreflight({ method, headers }: Request): boolean {
  return method === "OPTIONS" && headers.has("origin") &&
    headers.has("access-control-request-method");
}

/**
 * Lets pages of other origins call the API and read its answers, errors included. Preflights are
 * answered even where authentication comes first.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { cors } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware("/api/*", cors({ origins: ["https://app.example.com"], credentials: true }));
 * ```
 */
export function cors(options: CorsOptions): Step {
  const { allows, credentials, exposed, methods, headers, seconds } = readOptions(options);

  function grantTo(req: Request): string | null {
    if (allows === null) return "*";
    const origin = req.headers.get("origin");
    return origin !== null && allows(origin) ? origin : null;
  }

  function answerPreflight(req: Request, res: Response): void {
    // A preflight has no credentials, so an earlier step may have refused it. The request that
    // follows meets that step again, and the page can read its refusal.
    res.status(204).body(null);
    for (const name of ["Content-Type", "Content-Encoding", "WWW-Authenticate", "Retry-After"]) {
      res.header(name, null);
    }
    for (const [kind, allowed] of [["Method", methods], ["Headers", headers]] as const) {
      const asked = `Access-Control-Request-${kind}`;
      // What was asked for is repeated, as "*" covers neither credentials nor Authorization.
      if (allowed === null) addVary(res, asked);
      const name = kind === "Method" ? "Methods" : kind;
      res.header(`Access-Control-Allow-${name}`, (allowed ?? req.headers.get(asked)) || null);
    }
    res.header("Access-Control-Max-Age", seconds);
  }

  return {
    before: withoutContext((_ctx, req) => {
      if (!isPreflight(req)) return;
      if (grantTo(req) !== null) return Response.noContent();
      return new HttpError(403, "pages of this origin may not use this API");
    }),
    send(req, res) {
      // Also without an Origin, or a cache would give that answer to a page that needs the grant.
      if (allows !== null) addVary(res, "Origin");
      const grant = grantTo(req);
      if (grant === null || req.get(GRANTED)) return;
      req.set(GRANTED, true);
      res.header("Access-Control-Allow-Origin", grant);
      if (credentials) res.header("Access-Control-Allow-Credentials", "true");
      if (isPreflight(req)) answerPreflight(req, res);
      else if (exposed !== "" && !res.headers.has("access-control-expose-headers")) {
        res.header("Access-Control-Expose-Headers", exposed);
      }
    },
  };
}
