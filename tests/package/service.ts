// A user's program, which the tests copy out of the checkout. It imports every entry point, and
// type-checks only if the installed package's types carry the context, the state and the parameters.
import { Json, Middleware, Response, Route, Server } from "@amoeba/amoeba";
import { Cells, sqliteStore } from "@amoeba/amoeba/cells";
import { encodeResponse } from "@amoeba/amoeba/http1";
import { decodeJson } from "@amoeba/amoeba/json";
import { securityHeaders } from "@amoeba/amoeba/middleware";
import { openapi } from "@amoeba/amoeba/openapi";
import { sqliteTransactions } from "@amoeba/amoeba/sql";
import { UriRef } from "@amoeba/amoeba/uri";

const parts = [encodeResponse, decodeJson, openapi, sqliteTransactions, UriRef];

await using store = sqliteStore("rooms.db");
const rooms = new Cells("rooms", { store, state: () => ({ lines: [] as string[] }) })
  .route("GET", "/lines", (room) => Response.ok(Json(room.state.lines)))
  .route(
    "DELETE",
    "/lines",
    { idempotent: true },
    (room) => Response.ok(Json(room.state.lines.splice(0))),
  )
  .socket("/chat", {
    open: (room, socket) => socket.join(room.events),
    message(room, _socket, line) {
      // @ts-expect-error: the state has no such field
      room.state.other;
      room.schedule("announce", 0, { data: room.state.lines.push(String(line)) });
    },
  })
  .timer("announce", (room, count) => room.events.send(`${room.key} has ${count}`));

await new Server("127.0.0.1:0", { count: 0 })
  .middleware(securityHeaders())
  .middleware(new Middleware("POST", "/add/*", (ctx) => void ctx.count.toFixed()))
  .route("POST", "/add/:amount", (ctx, req) => {
    // @ts-expect-error: the path has no such parameter
    req.params.other;
    // @ts-expect-error: the context has no such field
    ctx.other;
    ctx.count += Number(req.params.amount);
    return Response.noContent();
  })
  .route(new Route("GET", "/count", (ctx) => Response.ok(Json({ count: ctx.count }))))
  .route(Route.concurrent("GET", "/parts", async (turn) => {
    return Response.ok(Json([await turn((ctx) => ctx.count), parts.length]));
  }))
  .mount("/rooms/:room", rooms)
  .run();
