// What must and must not compile. `deno task check` reads this file's types.
import { z } from "zod";
import { Group, Json, Response, Route, Server } from "../../mod.ts";
import { type Cell, Cells } from "../../src/cells/mod.ts";

interface First {
  count: number;
}

export function typed(): void {
  const counters = new Group<Cell<{ n: number }>>()
    .route("GET", "/", (cell) => Response.ok(Json(cell.state.n)));
  const rooms = new Cells("rooms", {
    state: () => ({ n: 0, names: [] as string[] }),
    migrate: [(old: First) => ({ n: old.count }), (old) => ({ ...old, names: [] })],
  })
    .middleware((room) => void room.state.names.push(room.key))
    .route("POST", "/a", { idempotent: true }, (room) => Response.ok(Json(room.state.n)))
    .route("POST", "/b", { json: z.number(), also: (req) => [req.params.to] }, (room, req) => {
      room.others[0].state.n += req.valid.json;
      // @ts-expect-error: the state has no such field
      return Response.ok(room.state.count);
    })
    .route(Route.concurrent("GET", "/c", async (turn) => {
      return Response.ok(await turn((room) => room.state.names[0]));
    }))
    .mount("/counter", counters)
    .timer("add", (room, data: number, { attempt }) => room.state.n += data * attempt)
    .timer<string>("mail", { concurrent: true }, (turn, to) => turn((room) => room.key + to));

  rooms.turn("a", (room) => Promise.resolve(room.state.n)) satisfies Promise<number>;
  rooms.turn(["a", "b"], ([a, b]) => a.state.n + b.state.n) satisfies Promise<number>;
  rooms.turn("a b".split(" "), (all) => all.map(({ key }) => key)) satisfies Promise<string[]>;
  // @ts-expect-error: two keys give two cells
  rooms.turn(["a", "b"], ([_a, _b, _c]) => {});
  // @ts-expect-error: an item may be absent
  rooms.turn("a", async (room) => (await room.items.get<string>("x")).length);

  new Server("127.0.0.1:0", { other: "context" }).mount("/rooms/:room", rooms);
  // @ts-expect-error: a group for cells needs them around it
  new Server("127.0.0.1:0", { other: "context" }).mount("/counter", counters);
}
