// The server under test, with cells on SQLite and sockets: cell_server.ts OPTIONS_AS_JSON
import { EventChannel, HttpError, Response, Server } from "../../mod.ts";
import { Cells, sqliteStore } from "../../src/cells/mod.ts";
import { report } from "./report.ts";

const DAY = 86_400_000;
const options = JSON.parse(Deno.args[0]);
const counts = { scheduled: 0, fired: 0, opened: 0, closed: 0 };

const folder = Deno.makeTempDirSync();
addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
await using store = sqliteStore(`${folder}/cells.db`);

const carts = new Cells("carts", { store, state: () => ({ count: 0 }) })
  .route("GET", "/count", (cart) => Response.ok(`${cart.state.count}`))
  .route("GET", "/live", (cart) => Response.events(cart.events, { first: "hello" }))
  .route("POST", "/add", { idempotent: true }, (cart) => {
    cart.items.set(`line ${++cart.state.count}`, "a".repeat(100));
    cart.events.send("added");
    cart.schedule("check", DAY, { id: "expiry" });
    cart.schedule(cart.state.count % 2 === 0 ? "mail" : "check", 200);
    counts.scheduled++;
    return Response.ok(`${cart.state.count}`);
  })
  .route("POST", "/refuse", (cart) => {
    cart.state.count++;
    cart.schedule("check", 0);
    throw new HttpError(409, "undone");
  })
  .route("POST", "/pair/:other", { also: (req) => [req.params.other] }, (cart) => {
    return Response.ok(`${cart.state.count + cart.others[0].state.count}`);
  })
  .route("POST", "/plan/:count/:due", (cart, { params }) => {
    for (let i = 0; i < +params.count; i++) cart.schedule("check", new Date(+params.due));
    counts.scheduled += +params.count;
    return Response.ok("planned");
  })
  .timer("check", () => counts.fired++)
  .timer("mail", { concurrent: true }, (turn) => turn(() => counts.fired++));

/** The heartbeat is as short as the server's timeouts, so that silent clients are found. */
const socketOptions = { heartbeat: options.stallTimeout };
const close = () => counts.closed++;

const rooms = new Cells("rooms", { store, state: () => ({ said: 0 }) })
  .socket("/", socketOptions, {
    open: (room, socket) => (socket.join(room.events), counts.opened++),
    message: (room, _socket, data) => (room.state.said++, room.events.send(data)),
    close,
  });

const news = new EventChannel({ history: 0 });
Deno.unrefTimer(setInterval(() => news.send("n".repeat(16_000)), 10));

await new Server("127.0.0.1:0", null, options)
  .mount("/carts/:cart", carts)
  .mount("/rooms/:room", rooms)
  .socket("/echo", socketOptions, {
    open: () => counts.opened++,
    message: (_, socket, data) => socket.send(data),
    close,
  })
  .socket("/news", socketOptions, {
    open: (_, socket) => (socket.join(news), counts.opened++),
    close,
  })
  .mount("/self", report(counts))
  .run();
