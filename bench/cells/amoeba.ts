// A counter for each room, in cells on a SQLite file.
import { Json, Response, Server } from "../../mod.ts";
import { Cells, sqliteStore } from "../../src/cells/mod.ts";

await using store = sqliteStore(`${Deno.env.get("FOLDER")}/amoeba.db`);
const rooms = new Cells("rooms", { store, state: () => ({ count: 0 }) })
  .route("GET", "/count", (room) => Response.ok(Json({ count: room.state.count })))
  .route("POST", "/add", (room) => Response.ok(Json({ count: ++room.state.count })))
  .route("POST", "/wait", async (room) => {
    const count = room.state.count + 1;
    await new Promise((resolve) => setTimeout(resolve, 10));
    room.state.count = count;
    return Response.ok(Json({ count }));
  });

await new Server(`127.0.0.1:${Deno.env.get("PORT")}`, {}).mount("/rooms/:room", rooms).run();
