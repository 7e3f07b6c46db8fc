import { assertType, type IsExact } from "@std/testing/types";
import {
  EventChannel,
  Group,
  type Handler,
  Html,
  HttpError,
  Json,
  type JsonValue,
  Middleware,
  type PathParams,
  type Request,
  RequestKey,
  Response,
  Route,
  type RouteOptions,
  Server,
  type Step,
  type Turn,
} from "../../mod.ts";

interface App {
  count: number;
  key: string;
  rows: string[];
}

const app = () => new Server<App>("127.0.0.1:0", { count: 0, key: "k", rows: [] });
const ok = () => Response.ok();

Deno.test("path parameters are typed from the literal", () => {
  assertType<IsExact<keyof PathParams<"/a/:x/b/:y/*rest">, "x" | "y" | "rest">>(true);
  assertType<IsExact<keyof PathParams<"/a/b:c/*">, never>>(true);
  app()
    .route("GET", "/users/:id", (_ctx, req) => {
      assertType<IsExact<typeof req.params, { readonly id: string }>>(true);
      // @ts-expect-error: the path has no such parameter
      return Response.ok(req.params.name);
    })
    .route(
      new Route("GET", "/files/*rest", (_ctx, req) => {
        assertType<IsExact<typeof req.params, { readonly rest: string }>>(true);
        return ok();
      }),
    )
    .route(Route.concurrent("GET", "/c/:id", { bodyLimit: 1 }, (_turn, req) => {
      assertType<IsExact<typeof req.params, { readonly id: string }>>(true);
      return ok();
    }));
});

Deno.test("the context is inferred in every inline form", () => {
  app()
    .route("GET", "/a", (ctx) => (assertType<IsExact<typeof ctx, App>>(true), ok()))
    .route(
      "GET",
      "/b",
      { summary: "" },
      (ctx) => (assertType<IsExact<typeof ctx, App>>(true), ok()),
    )
    .route(new Route("GET", "/c", (ctx) => (assertType<IsExact<typeof ctx, App>>(true), ok())))
    .route(
      new Route("GET", "/d", { bodyLimit: 1 }, (ctx) => {
        assertType<IsExact<typeof ctx, App>>(true);
        return ok();
      }),
    )
    .route(Route.concurrent("GET", "/e", async (turn) => {
      const count = await turn((ctx) => Promise.resolve(ctx.count));
      assertType<IsExact<typeof count, number>>(true);
      return ok();
    }))
    .route("PUT", "/f", { stream: true }, (turn) => {
      assertType<IsExact<typeof turn, Turn<App>>>(true);
      return ok();
    })
    .route(
      new Route("PUT", "/g", { stream: true }, (turn) => {
        assertType<IsExact<typeof turn, Turn<App>>>(true);
        return ok();
      }),
    )
    .route(Route.concurrent("PUT", "/h", { stream: true }, (turn) => {
      assertType<IsExact<typeof turn, Turn<App>>>(true);
      return ok();
    }))
    .middleware((ctx) => assertType<IsExact<typeof ctx, App>>(true))
    .middleware("/a", { after: (ctx) => assertType<IsExact<typeof ctx, App>>(true) })
    .middleware(new Middleware("/a", (ctx) => assertType<IsExact<typeof ctx, App>>(true)))
    .middleware(
      new Middleware("GET", "/a", {
        before: (ctx) => assertType<IsExact<typeof ctx, App>>(true),
        after: (ctx, _req, res) => res.header("X-Count", ctx.count),
      }),
    );
});

Deno.test("standalone handlers and middleware may ask for less of the context", () => {
  const count = (ctx: { count: number }) => Response.ok(Json(ctx.count));
  const byId = (_ctx: unknown, req: Request<{ id: string }>) => Response.ok(req.params.id);
  const anyPath = (_ctx: unknown, req: Request) => Response.ok(req.path);
  const typed: Handler<{ count: number }, "/t/:id"> = (ctx, req) =>
    Response.ok(req.params.id + ctx.count);
  const report = async (turn: Turn<{ rows: string[] }>) =>
    Response.ok(await turn((ctx) => ctx.rows.join()));
  const guard: Step<{ key: string }> = (ctx, req) =>
    ctx.key === req.path ? req : new HttpError(401);
  const route = new Route("GET", "/r", count);
  const concurrent = Route.concurrent("GET", "/s", report);
  const middleware = new Middleware("*", guard);
  app()
    .route("GET", "/a", count)
    .route("GET", "/b/:id", byId)
    .route("GET", "/c/:id", anyPath)
    .route("GET", "/d/:id", (ctx, req) => anyPath(ctx, req))
    .route("GET", "/t/:id", typed)
    .route("PUT", "/u", { stream: true }, report)
    .route(route)
    .route(concurrent)
    .middleware(guard)
    .middleware(middleware)
    .mount("/g", new Group<{ count: number }>().route("GET", "/", count));

  const needy = (ctx: { db: string }) => Response.ok(ctx.db);
  // @ts-expect-error: the context has no db
  app().route("GET", "/", needy);
  // @ts-expect-error: the context has no db
  app().route(new Route("GET", "/", needy));
  // @ts-expect-error: the context has no db
  app().middleware(new Middleware("*", needy));
  // @ts-expect-error: the context has no db
  app().mount("/g", new Group<{ db: string }>());
  // @ts-expect-error: the path has no id
  app().route("GET", "/:name", byId);
  // @ts-expect-error: a streamed route has no context
  app().route("PUT", "/", { stream: true }, count);
  const widened = { stream: true, bodyLimit: 1 }, sized = { bodyLimit: 1 };
  // @ts-expect-error: nor may one whose options were kept in a variable
  app().route("PUT", "/", widened, count);
  const streamed = { stream: true } satisfies RouteOptions;
  app().route("PUT", "/", streamed, report);
  app().route("PUT", "/", sized, count).route("PUT", "/a", { stream: false }, count);
});

Deno.test("a key carries the type of its value", () => {
  const USER = new RequestKey<{ name: string }>("user");
  app().middleware((_ctx, req) => {
    const maybe = req.get(USER), user = req.require(USER);
    assertType<IsExact<typeof maybe, { name: string } | null>>(true);
    assertType<IsExact<typeof user, { name: string }>>(true);
    // @ts-expect-error: not a user
    req.set(USER, "ada");
    // @ts-expect-error: not a key
    req.get("user");
    return req.set(USER, { name: "ada" });
  });
});

Deno.test("bodies are read with their types, and turns give their results", async () => {
  class Point {
    x = 0;
    static fromJson(_json: JsonValue): Point {
      return new Point();
    }
  }
  const server = app().route("POST", "/", (_ctx, req) => {
    const plain = req.json(), point = req.json(Point);
    assertType<IsExact<typeof plain, unknown>>(true);
    assertType<IsExact<typeof point, Point>>(true);
    return Math.random() < 0.5 ? new globalThis.Response(req.body) : new HttpError("boom");
  });
  const rows = await server.turn((ctx) => Promise.resolve(ctx.rows));
  assertType<IsExact<typeof rows, string[]>>(true);
  assertType<typeof server.fetch extends Deno.ServeHandler ? true : false>(true);
});

Deno.test("the shortest programs compile as they are usually written", () => {
  const requireKey = (_ctx: unknown, req: Request) => {
    if (!req.headers.has("x-api-key")) throw new HttpError(401);
  };
  const renderInWorker = (rows: string[]) => Promise.resolve(Html(rows.join()));
  new Server("127.0.0.1:3000", { count: 0, rows: ["a"] })
    .middleware(new Middleware("POST", "/increment", requireKey))
    .route("POST", "/increment", (ctx) => {
      ctx.count++;
      return Response.noContent();
    })
    .route(new Route("GET", "/count", (ctx) => Response.ok(Json({ count: ctx.count }))))
    .route(Route.concurrent("POST", "/report", async (turn, _req) => {
      const rows = await turn((ctx) => [...ctx.rows]);
      assertType<IsExact<typeof rows, string[]>>(true);
      return Response.ok(await renderInWorker(rows));
    }));
  new Response().status(202).header("X-Request-Id", "abc123").body("accepted", "text/plain");
  new HttpError(404, "no such user", { headers: {}, cause: null });
});

// Never called: some of these throw.
function _wrongUses() {
  // @ts-expect-error: no response is returned
  app().route("GET", "/", (ctx) => void ctx.count++);
  // @ts-expect-error: a body is not a response
  app().route("GET", "/", () => Json(1));
  // @ts-expect-error: data needs Json(…)
  Response.ok({ count: 1 });
  // @ts-expect-error: a concurrent route has no context
  app().route(Route.concurrent("GET", "/", (ctx) => Response.ok(ctx.key)));
  // @ts-expect-error: false does not stop a request
  app().middleware(() => false);
  // @ts-expect-error: a misspelt option
  new Server("127.0.0.1:0", {}, { turnTimout: 1 });
  // @ts-expect-error: a misspelt option
  app().route("GET", "/", { bodylimit: 1 }, ok);
  // @ts-expect-error: not a redirect
  Response.redirect("/", 200);
  // @ts-expect-error: data needs Json(…)
  new EventChannel().send({ count: 1 });
}
