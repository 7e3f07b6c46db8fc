import { assertType, type IsExact } from "@std/testing/types";
import { Group, Middleware, RequestKey, Response, Server } from "../../mod.ts";
import * as use from "../../src/middleware/mod.ts";

interface User {
  id: number;
}
interface State {
  users: Map<string, User>;
}
const USER = new RequestKey<User>("user");
const NAME = new RequestKey<string>("name");

Deno.test("steps fit any context, bare or in a Middleware", () => {
  const steps = [
    use.accessLog(),
    use.compression(),
    use.cors({ origins: "*" }),
    use.csrf(),
    use.securityHeaders(),
    use.trustProxy({ proxies: "unix" }),
    use.rateLimit({ limit: 1 }),
    use.bearerAuth({ secret: "s" as string | undefined }),
    use.apiKeyAuth({ secret: ["a", "b"] }),
    use.basicAuth({ users: { ada: "p" }, saveAs: NAME }),
  ];
  for (const step of steps) {
    new Server("127.0.0.1:0", { n: 1 }).middleware(step).middleware(new Middleware("/a/*", step));
    new Group<State>().middleware("POST", "/a", step);
  }
});

Deno.test("callbacks get the server's context, and the user is typed by its key", () => {
  new Server<State>("127.0.0.1:0", { users: new Map() })
    .middleware(use.bearerAuth({
      verify(ctx, token) {
        assertType<IsExact<typeof ctx, State>>(true);
        return ctx.users.get(token);
      },
      saveAs: USER,
    }))
    .middleware("/a", use.apiKeyAuth({ verify: (ctx, key) => ctx.users.has(key) }))
    .middleware(
      new Middleware(
        "/b",
        use.basicAuth({
          verify: (ctx, { username }) => Promise.resolve(ctx.users.get(username)),
          saveAs: USER,
        }),
      ),
    )
    .middleware(
      use.rateLimit({ limit: (ctx) => ctx.users.size, key: (_, req) => req.get(USER)?.id }),
    )
    .route("GET", "/", (_ctx, req) => Response.ok(req.require(use.REQUEST_ID)));

  // @ts-expect-error: the key holds a User
  use.bearerAuth({ verify: () => "ada", saveAs: USER });
  // @ts-expect-error: fixed users have only a name
  use.basicAuth({ users: { ada: "p" }, saveAs: USER });
  const needsState = use.bearerAuth({ verify: (ctx: State, token) => ctx.users.has(token) });
  // @ts-expect-error: this context has no users
  new Server("127.0.0.1:0", { n: 1 }).middleware(needsState);
});
