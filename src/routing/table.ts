// The route table: from a request's method and path to its endpoint, parameters and middleware.
import { HttpError } from "../http/http_error.ts";
import { NOTHING } from "../message/request.ts";
import { Response } from "../message/response.ts";
import { Candidates } from "./guards.ts";
import type { Guard } from "./middleware.ts";
import { paramsOf, type Pattern } from "./pattern.ts";
import { type Endpoint, endpointOf, type Route } from "./route.ts";
import { PathTree } from "./tree.ts";

export interface Match {
  readonly endpoint: Endpoint;
  readonly params: Readonly<Record<string, string>>;
  readonly guards: readonly Guard[];
}

interface Entry {
  readonly route: Route<never>;
  readonly endpoint: Endpoint;
  candidates: Candidates | null;
}

/** Stands for the route of a request that has none, and so tells nothing about its path. */
const NO_PATTERN: Pattern = { segments: [], holes: [] };

function allowHeader(methods: string[]): string {
  const implied = methods.flatMap((method) => method === "GET" ? ["GET", "HEAD"] : [method]);
  return [...new Set([...implied, "OPTIONS"])].filter((method) => method !== "*").join(", ");
}

export class RouteTable {
  readonly #tree = new PathTree<Entry>();
  readonly #entries: Entry[] = [];
  readonly #guards: Guard[] = [];
  /** Starts with the text of the latest match's holes. Earlier matches may have left more. */
  readonly #values: string[] = [];
  #unrouted: Candidates | null = null;

  get routes(): Route<never>[] {
    return this.#entries.map(({ route }) => route);
  }

  addRoute(route: Route<never>): void {
    const entry = { route, endpoint: endpointOf(route), candidates: null };
    const methods = this.#tree.at(entry.endpoint.pattern);
    const other = methods.get(route.method)?.route;
    if (other !== undefined) {
      throw new TypeError(
        `Cannot add route "${route.method} ${route.path}": "${other.method} ${other.path}" ` +
          "already answers the same requests; remove one, or change its method or path",
      );
    }
    methods.set(route.method, entry);
    this.#entries.push(entry);
  }

  addGuard(guard: Guard): void {
    this.#guards.push(guard);
    this.#unrouted = null;
    for (const entry of this.#entries) entry.candidates = null;
  }

  /** Never throws: a request that no route takes gets an endpoint that says so. */
  match(method: string, path: string): Match {
    const entry = path[0] === "/" ? this.#tree.find(method, path, this.#values) : undefined;
    if (entry === undefined) return this.#answer(method, path, () => this.#miss(method, path));
    const { endpoint } = entry;
    const { pattern } = endpoint;
    entry.candidates ??= new Candidates(this.#guards, entry.route.method, pattern);
    try {
      const params = pattern.holes.length === 0 ? NOTHING : paramsOf(pattern, this.#values);
      return { endpoint, params, guards: entry.candidates.select(method, path) };
    } catch (error) {
      return this.#answer(method, path, () => error);
    }
  }

  #answer(method: string, path: string, handler: () => unknown): Match {
    this.#unrouted ??= new Candidates(this.#guards, "*", NO_PATTERN);
    return {
      endpoint: {
        name: null,
        pattern: NO_PATTERN,
        handler,
        concurrent: false,
        streamed: false,
        bodyLimit: null,
        schemas: null,
      },
      params: NOTHING,
      guards: this.#unrouted.select(method, path),
    };
  }

  #miss(method: string, path: string): Response | HttpError {
    const methods = path === "*"
      ? this.routes.map((route) => route.method)
      : this.#tree.methodsOf(path);
    if (methods.length === 0 && path !== "*") return this.#notFound(path);
    const allow = allowHeader(methods);
    if (method === "OPTIONS") return Response.noContent().header("Allow", allow);
    return new HttpError(405, `this path allows only ${allow}`, { headers: { Allow: allow } });
  }

  #notFound(path: string): HttpError {
    const slashed = path.endsWith("/");
    const near = this.#tree.methodsOf(slashed ? path.slice(0, -1) : `${path}/`).length > 0;
    const fix = near ? `; ${slashed ? "remove the" : "add a"} slash at its end` : "";
    return new HttpError(404, `no route has this path${fix}`);
  }
}
