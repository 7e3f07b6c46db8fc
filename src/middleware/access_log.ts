import { type Request, RequestKey, type Response, type Step } from "../../mod.ts";
import { withoutContext } from "../routing/middleware.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { checkToken } from "./lists.ts";
import { CLIENT_ADDRESS } from "./trust_proxy.ts";

/** Options of {@linkcode accessLog}. */
export interface AccessLogOptions {
  /** Default `"text"` where the lines go to a terminal, else `"json"`. */
  format?: "text" | "json";
  /** Takes each line, without a line end. By default they go to standard output. */
  write?: (line: string) => void;
  /** Leaves out the requests for which it gives true, such as health checks. */
  skip?: (req: Request, res: Response) => boolean;
  /** The header that carries the request's id. Default `X-Request-Id`. */
  header?: string;
  /** Whether to keep an id that comes with the request, as from your proxy. Default false. */
  trustId?: boolean;
}

/** The id that {@linkcode accessLog} gives a request: `req.require(REQUEST_ID)`. */
export const REQUEST_ID: RequestKey<string> = new RequestKey("request id (from accessLog)");

interface Entry {
  time: string;
  id: string;
  address: string | null;
  method: string;
  path: string;
  status: number;
  ms: number;
}

const ACTION = "set up accessLog";
const PLAIN_ID = /^[\w.:;=+/@|-]{1,128}$/;
/** What could end a line or a column, steer a terminal, or turn the text around. */
const UNPRINTABLE = /[\p{C}\p{Z}]/gu;
/** ANSI colours by the status's first digit. */
const COLOURS = [0, 0, 32, 36, 33, 31];

function printable(text: string, limit: number): string {
  const shown = text.length > limit ? `${text.slice(0, limit)}…` : text;
  return shown.toWellFormed().replace(UNPRINTABLE, encodeURIComponent);
}

function entryOf(req: Request, id: string, status: number, elapsed: number): Entry {
  const address = (req.get(CLIENT_ADDRESS) ?? req.remoteAddr)?.hostname;
  return {
    time: new Date().toISOString(),
    id,
    address: address === undefined ? null : printable(address, 64),
    method: printable(req.method, 32),
    // Never the query, nor a target that is no path: either may hold a password or a token.
    path: req.path[0] === "/" ? printable(req.path, 1024) : "*",
    status,
    ms: Math.round(elapsed * 10) / 10,
  };
}

function textOf({ time, id, address, method, path, status, ms }: Entry, coloured: boolean): string {
  const shown = coloured ? `\x1b[${COLOURS[Math.floor(status / 100)]}m${status}\x1b[0m` : status;
  return `${time} ${shown} ${method} ${path} ${ms.toFixed(1)}ms ${address ?? "-"} ${id}`;
}

function checkTypes(options: AccessLogOptions): void {
  checkOptions(ACTION, options, ["format", "write", "skip", "header", "trustId"]);
  const types = [["write", "function"], ["skip", "function"], ["trustId", "boolean"]] as const;
  for (const [name, type] of types) {
    const found: string = typeof options[name];
    if (found === "undefined" || found === type) continue;
    throw new TypeError(
      `Cannot ${ACTION}: ${name} must be a ${type}, found ${quote(options[name])}`,
    );
  }
  const { format = "json" } = options;
  if (format !== "json" && format !== "text") {
    throw new TypeError(
      `Cannot ${ACTION}: format must be "text" or "json", found ${quote(format)}`,
    );
  }
}

function reportFailure(error: unknown): void {
  console.error("amoeba: the access log failed:", error);
}

/**
 * Logs a line for each response, and gives each request an id. Add it first, so that it sees
 * responses as they leave.
 *
 * ```ts
 * import { Response, Server } from "@amoeba/amoeba";
 * import { accessLog, REQUEST_ID } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware(accessLog())
 *   .route("GET", "/", (_ctx, req) => Response.ok(`request ${req.require(REQUEST_ID)}`));
 * ```
 */
export function accessLog(options: AccessLogOptions = {}): Step {
  checkTypes(options);
  const header = checkToken(ACTION, "header", options.header ?? "X-Request-Id");
  const onTerminal = options.write === undefined && Deno.stdout.isTerminal();
  const { format = onTerminal ? "text" : "json", skip, trustId = false } = options;
  const write = options.write ?? ((line: string) => console.log("%s", line));
  const coloured = onTerminal && !Deno.noColor;

  function idOf(req: Request): string {
    const known = req.get(REQUEST_ID);
    if (known !== null) return known;
    const given = trustId ? req.headers.get(header) : null;
    const id = given !== null && PLAIN_ID.test(given) ? given : crypto.randomUUID();
    req.set(REQUEST_ID, id);
    return id;
  }

  return {
    before: withoutContext((_ctx, req) => void idOf(req)),
    send(req, res, { elapsed }) {
      const id = printable(idOf(req), 128);
      res.header(header, id);
      // The handler has acted, so a full disk must not turn its answer into a 500.
      try {
        if (skip?.(req, res) === true) return;
        const entry = entryOf(req, id, res.statusCode, elapsed);
        const line = format === "json" ? JSON.stringify(entry) : textOf(entry, coloured);
        const written: unknown = write(line);
        if (written instanceof Promise) written.catch(reportFailure);
      } catch (error) {
        reportFailure(error);
      }
    },
  };
}
