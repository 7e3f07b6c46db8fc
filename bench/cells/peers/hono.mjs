// A row for each room, and one synced statement for each change.
import { DatabaseSync } from "node:sqlite";
import { Hono } from "hono";

const db = new DatabaseSync(`${Deno.env.get("FOLDER")}/hono.db`);
db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
  CREATE TABLE rooms (key TEXT PRIMARY KEY, count INTEGER) WITHOUT ROWID`);
const read = db.prepare("SELECT count FROM rooms WHERE key = ?");
const add = db.prepare(
  "INSERT INTO rooms VALUES (?, 1) ON CONFLICT DO UPDATE SET count = count + 1 RETURNING count",
);

const app = new Hono()
  .get("/rooms/:room/count", (c) => c.json(read.get(c.req.param("room")) ?? { count: 0 }))
  .post("/rooms/:room/add", (c) => c.json(add.all(c.req.param("room"))[0]))
  .post("/rooms/:room/wait", async (c) => {
    await new Promise((resolve) => setTimeout(resolve, 10));
    return c.json(add.all(c.req.param("room"))[0]);
  });

Deno.serve({ hostname: "127.0.0.1", port: Number(Deno.env.get("PORT")) }, app.fetch);
