import { assertType, type IsExact } from "@std/testing/types";
import { z } from "zod";
import {
  Group,
  type Handler,
  HttpError,
  Json,
  type Request,
  RequestKey,
  Response,
  Route,
  type RouteOptions,
  type RouteRequest,
  Server,
  type Step,
  type Turn,
} from "../../mod.ts";
import { Cells } from "../../src/cells/mod.ts";
import { apiKeyAuth, basicAuth, bearerAuth, cors } from "../../src/middleware/mod.ts";
import { openapi } from "../../src/openapi/mod.ts";

interface User {
  name: string;
}
interface App {
  users: Map<string, User>;
}

const app = () => new Server<App>("127.0.0.1:0", { users: new Map() });
const ok = () => Response.ok();
const verify = (ctx: App, token: string) => ctx.users.get(token);
const signedIn = bearerAuth({ verify });

Deno.test("the results of use are typed, and its functions get the context and the parameters", () => {
  app().route("GET", "/:id", {
    use: {
      user: signedIn,
      viewer: bearerAuth({ verify, optional: true }),
      late: apiKeyAuth({ check: (key) => Promise.resolve(key.length > 3 && { key }) }),
      admin: basicAuth({ users: { ada: "secret" } }),
      friend: (ctx, req) => {
        assertType<IsExact<typeof ctx, App>>(true);
        assertType<IsExact<typeof req.params, { readonly id: string }>>(true);
        assertType<IsExact<typeof req.use.user, User>>(true);
        return Promise.resolve(ctx.users.get(req.params.id) ?? new HttpError(404));
      },
    },
    query: z.object({ q: z.string() }),
  }, (_ctx, req) => {
    const { user, viewer, late, admin, friend } = req.use;
    assertType<IsExact<typeof user, User>>(true);
    assertType<IsExact<typeof viewer, User | null>>(true);
    assertType<IsExact<typeof late, { key: string }>>(true);
    assertType<IsExact<typeof admin, string>>(true);
    assertType<IsExact<typeof friend, User>>(true);
    assertType<IsExact<typeof req.valid.query, { q: string }>>(true);
    // @ts-expect-error: there is no such entry
    return Response.ok(req.use.other);
  }).route("GET", "/inline/auth", {
    use: { user: bearerAuth({ verify: (ctx, token) => ctx.users.get(token) }) },
  }, (_ctx, req) => (assertType<IsExact<typeof req.use.user, User>>(true), ok()));
});

Deno.test("a function in use gets what the handler gets", () => {
  app()
    .route(Route.concurrent("GET", "/a", {
      use: { user: signedIn, size: (turn) => turn((ctx) => ctx.users.size) },
    }, (_turn, req) => {
      assertType<IsExact<typeof req.use.size, number>>(true);
      return Response.ok(req.use.user.name);
    }))
    .route("PUT", "/b", {
      stream: true,
      use: { user: signedIn, first: (turn) => assertType<IsExact<typeof turn, Turn<App>>>(true) },
    }, (_turn, req) => Response.ok(req.use.user.name))
    .route(
      new Route("GET", "/c", { use: { size: (ctx) => ctx.users.size } }, (_ctx, req) => {
        assertType<IsExact<typeof req.use.size, number>>(true);
        return ok();
      }),
    );
});

Deno.test("entries and handlers may stand alone", () => {
  const owned = (ctx: App, req: Request<{ id: string }, unknown, { user: User }>) =>
    ctx.users.get(req.params.id) === req.use.user;
  const options = { use: { user: signedIn, owned }, json: z.object({ text: z.string() }) };
  function edit(_ctx: App, req: RouteRequest<typeof options, "/:id">) {
    assertType<IsExact<typeof req.use.owned, boolean>>(true);
    return Response.json([req.use.user.name, req.valid.json.text, req.params.id]);
  }
  const typed: Handler<App, "/:id", typeof options> = (_ctx, req) => Response.ok(req.use.user.name);
  const anyPath = (_ctx: App, req: RouteRequest<typeof options>) => Response.ok(req.use.user.name);
  app().route("PUT", "/:id", options, edit).route("POST", "/:id", options, typed)
    .route("PATCH", "/:id", options, anyPath);
  // @ts-expect-error: nothing gives the user that `owned` asks for
  app().route("PUT", "/:id", { use: { owned } }, ok);
  // @ts-expect-error: the path has no id
  app().route("PUT", "/", options, ok);
  // @ts-expect-error: the route gives no user
  app().route("PUT", "/:id", { json: options.json }, edit);
});

Deno.test("a group types the parameters of its prefix, and must be mounted under them", () => {
  const comments = new Group<App, { slug: string }>()
    .route("GET", "/", (_ctx, req) => Response.ok(req.params.slug))
    .route("GET", "/:id", { use: { slug: (_ctx, req) => req.params.slug } }, (_ctx, req) => {
      // @ts-expect-error: neither the prefix nor the path has it
      req.params.other;
      return Response.ok(req.params.slug + req.params.id + req.use.slug);
    })
    .route(Route.concurrent("PUT", "/", (_turn, req) => Response.ok(req.params.slug)))
    .route(new Route("POST", "/", (_ctx, req) => Response.ok(req.params.slug)));
  const article = new Group<App, { slug: string }>().mount("/comments", comments);
  app().mount("/a/:slug", article).mount("/b/:slug" as string, comments);
  openapi(comments, { title: "Comments", version: "1" });
  // @ts-expect-error: the prefix has no slug
  app().mount("/articles/:article", comments);
});

Deno.test("cells and sockets have the same types", () => {
  const member = bearerAuth({ check: (token) => ({ name: token }) });
  const rooms = new Cells<{ n: number }, { room: string }>("rooms", { state: () => ({ n: 0 }) })
    .route("POST", "/", {
      use: { user: member, n: (room, req) => room.state.n + req.params.room.length },
      idempotent: { scope: (req) => req.use.user.name },
    }, (_room, req) => Response.json([req.use.n + 1, req.params.room]))
    .socket("/:seat", { use: { user: member, n: (room) => room.state.n }, json: z.number() }, {
      message(_room, { request }, data) {
        assertType<IsExact<typeof request.use.n, number>>(true);
        assertType<IsExact<typeof data, number>>(true);
        return [request.use.user.name, request.params.room, request.params.seat];
      },
    });
  app().mount("/rooms/:room", rooms);
  // @ts-expect-error: the prefix has no room
  app().mount("/rooms/:id", rooms);
  // @ts-expect-error: a cell has no users
  new Cells("a", { state: () => 0 }).socket("/", { use: { user: signedIn } }, { open() {} });
});

Deno.test("Response.json must give what the route declares for its status", () => {
  const Note = z.object({
    kind: z.enum(["a", "b"]),
    tags: z.array(z.string()),
    at: z.iso.datetime().optional(),
    pair: z.tuple([z.string(), z.number()]).optional(),
    extra: z.json().optional(),
  });
  const responses = { 200: Note, 201: { description: "New", json: z.number() }, 404: "None" };
  const coin = Math.random() < 0.5, status: number = 202;
  const plain = (): Response => Response.json(1);
  app()
    .route("GET", "/a", { responses }, () => Response.json({ kind: "a", tags: [], more: 1 }))
    .route("GET", "/b", { responses }, async () => {
      if (coin) return Response.notFound(Json(await 1));
      if (coin) return new HttpError(404);
      if (coin) return Response.json("anything", 404);
      if (coin) return Response.json("anything", 202);
      if (coin) return Response.json(1, 201).header("Location", "/");
      return Response.json({ kind: "b", tags: ["x"], at: new Date(), pair: ["", 1], extra: [{}] });
    })
    .route("GET", "/c", { responses }, plain)
    .route("GET", "/d", { responses }, () => Response.json(1, status))
    .route("GET", "/e", () => Response.json(1));
  // @ts-expect-error: not a kind
  app().route("GET", "/", { responses }, () => Response.json({ kind: "c", tags: [] }));
  // @ts-expect-error: a 201 has a number
  app().route("GET", "/", { responses }, () => Response.json("1", 201).header("A", "b"));
  // @ts-expect-error: no tags, beside a plain response
  app().route("GET", "/", { responses }, () => coin ? ok() : Response.json({ kind: "a" }));
  // @ts-expect-error: the same, with several returns
  app().route("GET", "/", { responses }, async () => {
    if (await coin) return Response.notFound();
    return Response.json({ kind: "a" });
  });
  // @ts-expect-error: the same on a concurrent route
  Route.concurrent("GET", "/", { responses }, () => coin ? ok() : Response.json({ kind: "a" }));
});

Deno.test("options and steps whose types are wide or generic still fit", () => {
  const add = <O extends RouteOptions>(options: O, handler: Handler<App, "/", O>) =>
    app().route("GET", "/", options, handler).route("PUT", "/", options, () => Response.ok())
      .route(new Route("POST", "/", options, handler));
  add({ summary: "" }, ok);
  const wide: RouteOptions = {};
  const routes: Route<App>[] = [new Route("GET", "/", { use: { user: signedIn } }, ok)];
  app().route("GET", "/", wide, ok).route("PUT", "/", routes[0].options, ok);
  app().route<"/", { stream: true }>("PUT", "/", { stream: true }, ok);
  let step = bearerAuth<App, User>({ verify, saveAs: new RequestKey<User>("user") });
  step = cors({ origins: "*" });
  const mixed: Step = bearerAuth({ verify: (_ctx, token) => token || Promise.resolve(1) });
  app().middleware(step).middleware(mixed);
});

// Never called: some of these throw.
function _wrongUses() {
  const size = (ctx: App) => ctx.users.size;
  // @ts-expect-error: this context has no users
  new Server("127.0.0.1:0", { n: 1 }).route("GET", "/", { use: { user: signedIn } }, ok);
  // @ts-expect-error: nor for a function
  new Server("127.0.0.1:0", { n: 1 }).route("GET", "/", { use: { size } }, ok);
  // @ts-expect-error: a concurrent route has no context
  app().route(Route.concurrent("GET", "/", { use: { size } }, ok));
  // @ts-expect-error: nor has a streamed one
  app().route("PUT", "/", { stream: true, use: { size } }, ok);
  // @ts-expect-error: it is not auth middleware
  app().route("GET", "/", { use: { cors: cors({ origins: "*" }) } }, ok);
}
