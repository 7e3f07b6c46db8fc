import { Hono } from "hono";
import { ASYNC, DATABASE, KEY, lookUp, MEBIBYTE, openDatabase, PORT } from "./common.mjs";

const state = { count: 0 };
const store = DATABASE ? await openDatabase() : null;
const app = new Hono();

app.use("/api/*", async (c, next) => {
  if (c.req.header("x-api-key") !== KEY) return c.body(null, 401);
  await next();
});
app.get("/count", (c) => c.json({ count: state.count }));
app.post("/api/users/:id", async (c) => {
  const user = await c.req.json();
  const id = ASYNC ? await lookUp(c.req.param("id")) : c.req.param("id");
  return c.json({ id, v: c.req.query("v"), user }, 201, { "X-Served-By": "api" });
});
app.post("/upload", async (c) => c.json({ size: (await c.req.arrayBuffer()).byteLength }));
app.get("/download", (c) => c.body(MEBIBYTE, 200, { "Content-Type": "application/octet-stream" }));
app.post("/notes", async (c) => {
  store.insert.run((await c.req.json()).text);
  return c.json({ saved: true }, 201);
});

Deno.serve({ hostname: "127.0.0.1", port: PORT }, app.fetch);
