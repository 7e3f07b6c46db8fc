// The route table: from a request's method and path to its endpoint, parameters and middleware.
import { HttpError } from "../http/http_error.ts";
import { NOTHING, type Request } from "../message/request.ts";
import { Response } from "../message/response.ts";
import { INNER } from "../runtime/inner.ts";
import { Candidates } from "./coverage.ts";
import type { Home, Homes } from "./home.ts";
import { appliesTo, mayMeet } from "./method.ts";
import { isContextFree, type Middleware, type PlacedStep } from "./middleware.ts";
import { covers, matchPattern, overlap, paramsOf, type Pattern } from "./pattern.ts";
import type { Endpoint, Route } from "./route.ts";
import { PathTree } from "./tree.ts";

export interface Match {
  readonly endpoint: Endpoint;
  readonly params: Readonly<Record<string, string>>;
  /** Outer homes' first, and then in order of registration. */
  readonly steps: readonly PlacedStep[];
  /** That of the route; null for the server's own. */
  readonly home: Home | null;
}

interface Entry {
  readonly route: Route<never>;
  readonly endpoint: Endpoint;
  readonly homes: Homes;
  candidates: Candidates | null;
}

/** Stands for the route of a request that has none, and so tells nothing about its path. */
const NO_PATTERN: Pattern = { segments: [], holes: [] };

/** The answer to a request whose path has routes only for other `methods`. */
function wrongMethod(method: string, methods: string[]): Response | HttpError {
  const implied = methods.flatMap((method) => method === "GET" ? ["GET", "HEAD"] : [method]);
  const allow = [...new Set([...implied, "OPTIONS"])].filter((each) => each !== "*").join(", ");
  if (method === "OPTIONS") return Response.noContent().header("Allow", allow);
  return new HttpError(405, `this path allows only ${allow}`, { headers: { Allow: allow } });
}

/** Whether a route that matches the request's path really has it. */
async function hasPath({ has, pattern }: Endpoint, request: Request): Promise<boolean> {
  if (has === undefined) return true;
  try {
    return await has(request, paramsOf(pattern, matchPattern(pattern, request.path)!));
  } catch (error) {
    if (error instanceof HttpError && error.status === 400) return false;
    throw error;
  }
}

export class RouteTable {
  readonly #tree = new PathTree<Entry>();
  readonly #entries: Entry[] = [];
  readonly #steps: PlacedStep[] = [];
  /** The homes that are mounted here. */
  readonly homes: Set<Home> = new Set();
  /** Starts with the text of the latest match's holes. Earlier matches may have left more. */
  readonly #values: string[] = [];

  get routes(): Route<never>[] {
    return this.#entries.map(({ route }) => route);
  }

  addRoute(route: Route<never>, homes: Homes): void {
    const entry = { route, endpoint: route[INNER], homes, candidates: null };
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

  addMiddleware(middleware: Middleware<never>, homes: Homes): void {
    this.#steps.push({ ...middleware[INNER], home: homes[0] ?? null, depth: homes.length });
    this.#steps.sort((a, b) => a.depth - b.depth);
    for (const entry of this.#entries) entry.candidates = null;
  }

  /** Names the middleware that covers no route, as one with a misspelt method or path does. */
  strayMiddleware(): string[] {
    return this.#steps.filter(({ method, path, pattern }) =>
      !(method === "*" && path === "*") &&
      !this.#entries.some(({ route, endpoint }) =>
        (method === "OPTIONS" || mayMeet(method, route.method)) &&
        overlap(pattern, endpoint.pattern)
      )
    ).map(({ method, path }) => JSON.stringify(method === "*" ? path : `${method} ${path}`));
  }

  /** The middleware that may run for a route, and whether each step does for all its requests. */
  stepsAround(route: Route<never>): { step: PlacedStep; always: boolean }[] {
    const { endpoint: { pattern }, homes } = this.#entries.find((entry) => entry.route === route)!;
    return this.#stepsIn(homes)
      .filter((step) => mayMeet(step.method, route.method) && overlap(step.pattern, pattern))
      .map((step) => ({
        step,
        always: appliesTo(step.method, route.method) && covers(step.pattern, pattern),
      }));
  }

  /** Never throws: a request that no route takes gets an endpoint that says so. */
  match(method: string, path: string): Match {
    const entry = path[0] === "/" ? this.#tree.find(method, path, this.#values) : undefined;
    if (entry === undefined) return this.#miss(method, path);
    const { homes } = entry;
    const endpoint = entry.endpoint.has ? this.#yielding(entry.endpoint, path) : entry.endpoint;
    const { pattern } = endpoint;
    entry.candidates ??= new Candidates(this.#stepsIn(homes), entry.route.method, pattern);
    try {
      const params = pattern.holes.length === 0 ? NOTHING : paramsOf(pattern, this.#values);
      const steps = entry.candidates.select(method, path);
      return { endpoint, params, steps, home: homes.length === 0 ? null : homes[0] };
    } catch (error) {
      return this.#answer(method, path, () => error);
    }
  }

  #stepsIn(homes: Homes): PlacedStep[] {
    return this.#steps.filter(({ home }) => !home?.exclusive || homes.includes(home));
  }

  /** Where a folder has nothing, a path that a narrower route has is that route's, and so a 405. */
  #yielding(endpoint: Endpoint, path: string): Endpoint {
    const methods = this.#tree.findAll(path)
      .filter(({ endpoint: other }) => !other.has && !covers(other.pattern, endpoint.pattern))
      .map(({ route }) => route.method)
      .filter((method) => method !== "OPTIONS");
    if (methods.length === 0) return endpoint;
    const handler = async (first: unknown, request: Request) =>
      await hasPath(endpoint, request)
        ? endpoint.handler(first, request)
        : wrongMethod(request.method, methods);
    return { ...endpoint, handler };
  }

  #answer(
    method: string,
    path: string,
    handler: Endpoint["handler"],
    turn: Endpoint["turn"] = "any",
  ): Match {
    // A preflight has no route, and yet belongs to one.
    const steps = this.#steps.filter(({ home, before, after }) =>
      !home?.exclusive || (method === "OPTIONS" && !after && (!before || isContextFree(before)))
    );
    return {
      endpoint: {
        name: null,
        pattern: NO_PATTERN,
        handler,
        turn,
        body: "unread",
        bodyLimit: null,
        socket: null,
        schemas: null,
        needs: null,
        responses: undefined,
      },
      params: NOTHING,
      steps: new Candidates(steps, "*", NO_PATTERN).select(method, path),
      home: null,
    };
  }

  #miss(method: string, path: string): Match {
    const near = path === "*" ? this.#entries : this.#tree.findAll(path);
    const refuse = (entries: Entry[]) =>
      entries.length === 0 && path !== "*"
        ? this.#notFound(path)
        : wrongMethod(method, entries.map(({ route }) => route.method));
    if (path[0] !== "/" || !near.some(({ endpoint }) => endpoint.has)) {
      return this.#answer(method, path, () => refuse(near));
    }
    return this.#answer(method, path, async (_turn, request) => {
      const real = await Promise.all(near.map(({ endpoint }) => hasPath(endpoint, request)));
      return refuse(near.filter((_entry, index) => real[index]));
    }, "none");
  }

  #notFound(path: string): HttpError {
    const slashed = path.endsWith("/");
    const near = this.#tree.findAll(slashed ? path.slice(0, -1) : `${path}/`).some(({ endpoint }) =>
      !endpoint.has
    );
    const fix = near ? `; ${slashed ? "remove the" : "add a"} slash at its end` : "";
    return new HttpError(404, `no route has this path${fix}`);
  }
}
