// Counters as cells on PostgreSQL. Its arguments are the database's URL and the store's timeout.
import pg from "pg";
import { Json, Response, Server } from "../../mod.ts";
import { Cells, postgresStore } from "../../src/cells/mod.ts";

const [connectionString, timeout] = Deno.args;
const store = postgresStore(new pg.Pool({ connectionString }), { timeout: Number(timeout) });
const rooms = new Cells("rooms", { store, state: () => ({ count: 0 }) })
  .route("POST", "/add", (room) => Response.ok(Json({ count: ++room.state.count })))
  .route("POST", "/read", (room) => Response.ok(Json({ count: room.state.count })))
  .route("POST", "/tell", (room) => {
    room.events.send(Json(++room.state.count));
    return Response.ok(Json({ count: room.state.count }));
  });

await new Server("127.0.0.1:0", {}).mount("/rooms/:room", rooms).run();
