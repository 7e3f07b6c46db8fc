import { quote } from "../runtime/check.ts";
import { guardOf, Middleware, moveMiddleware, type Step } from "./middleware.ts";
import { parsePattern } from "./pattern.ts";
import { moveRoute, Route } from "./route.ts";
import type { Handler, RouteOptions } from "./route_types.ts";
import { RouteTable } from "./table.ts";
import { type MountOptions, type WebHandler, webRoute } from "./web_route.ts";

export let tableOf: <Context>(group: Group<Context>) => RouteTable;

function join(prefix: string, path: string): string {
  return path === "*" ? `${prefix}/*` : path === "/" ? prefix || "/" : prefix + path;
}

/**
 * Routes and middleware that belong together, to be mounted under a prefix. A `Server` is a group
 * that can also serve.
 *
 * ```ts
 * import { Group, Json, Response, Server } from "@amoeba/amoeba";
 *
 * const users = new Group<{ names: string[] }>()
 *   .route("GET", "/", (ctx) => Response.ok(Json(ctx.names)));
 *
 * new Server("127.0.0.1:3000", { names: ["Ada"] }).mount("/users", users);
 * ```
 */
export class Group<Context = unknown> {
  readonly #table = new RouteTable();
  /** How to add each member again, to another group and under a prefix. */
  readonly #members: ((target: Group<Context>, prefix: string) => void)[] = [];
  #mounted = false;

  static {
    tableOf = (group) => group.#table;
  }

  /** The routes so far, in order of registration and with their full paths. */
  get routes(): readonly Route<Context>[] {
    return this.#table.routes as Route<Context>[];
  }

  #checkOpen(): void {
    if (!this.#mounted) return;
    throw new TypeError(
      "Cannot add to a group that is mounted: add all its members, then mount it",
    );
  }

  /** Adds a route. One that answers the same requests as an earlier one throws. */
  route(route: Route<Context>): this;
  /** Adds a route from its parts. */
  route<Path extends string>(method: string, path: Path, handler: Handler<Context, Path>): this;
  /** Adds a route from its parts, with options. */
  route<Path extends string, Options extends RouteOptions>(
    method: string,
    path: Path,
    options: Options,
    handler: Handler<Context, Path, Options>,
  ): this;
  // With `unknown[]`, a type error in a call gets the note that it "would have succeeded" here.
  route(...given: never[]): this {
    const args: unknown[] = given;
    this.#checkOpen();
    const route: Route<Context> = args[0] instanceof Route && args.length === 1
      ? args[0]
      : Reflect.construct(Route, args);
    this.#table.addRoute(route);
    this.#members.push((target, prefix) =>
      target.route(moveRoute(route, join(prefix, route.path)))
    );
    return this;
  }

  /** Adds middleware, or a step for every request. It guards earlier routes as well as later ones. */
  middleware(middleware: Middleware<Context> | Step<Context>): this;
  /** Adds a step for a path. */
  middleware(path: string, step: Step<Context>): this;
  /** Adds a step for a method and a path. */
  middleware(method: string, path: string, step: Step<Context>): this;
  middleware(...given: never[]): this {
    const args: unknown[] = given;
    this.#checkOpen();
    const added: Middleware<Context> = args[0] instanceof Middleware && args.length === 1
      ? args[0]
      : Reflect.construct(Middleware, args.length === 1 ? ["*", ...args] : args);
    this.#table.addGuard(guardOf(added));
    this.#members.push((target, prefix) => {
      target.middleware(moveMiddleware(added, join(prefix, added.path)));
    });
    return this;
  }

  /** Adds a group's routes and middleware under a prefix. Its `"/"` becomes the prefix itself. */
  mount(prefix: string, group: Pick<Group<Context>, "routes">): this;
  /** Hands every request for the prefix and below to a web handler, outside the turns. */
  mount(prefix: string, handler: WebHandler, options?: MountOptions): this;
  mount(prefix: string, member: unknown, options?: MountOptions): this {
    this.#checkOpen();
    const action = `mount ${quote(prefix)}`;
    if (parsePattern(action, prefix).holes.some(({ kind }) => kind === "rest")) {
      throw new TypeError(`Cannot ${action}: a prefix covers all below it, so leave out the "*"`);
    }
    const base = prefix.replace(/\/$/, "");
    if (typeof member === "function") {
      const handler = member as WebHandler;
      this.#table.addRoute(webRoute(base, handler, options ?? {}));
      this.#members.push((target, outer) => target.mount(outer + prefix, handler, options));
    } else if (member instanceof Group && member !== this) {
      if (options !== undefined) {
        throw new TypeError(`Cannot ${action}: a group takes no options; give them to its routes`);
      }
      for (const add of member.#members) add(this, base);
      member.#mounted = true;
    } else {
      throw new TypeError(`Cannot ${action}: expected another Group, or a function like app.fetch`);
    }
    return this;
  }
}
