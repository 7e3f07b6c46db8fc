// The same counters with one prepared UPDATE a request. Its arguments are the database's URL and
// the size of the pool.
import { Hono } from "hono";
import pg from "pg";

const pool = new pg.Pool({ connectionString: Deno.args[0], max: Number(Deno.args[1]) });
await pool.query(`DROP TABLE IF EXISTS rooms;
  CREATE TABLE rooms (key text PRIMARY KEY, count integer NOT NULL) WITH (fillfactor = 70);
  INSERT INTO rooms SELECT 'r' || n, 0 FROM generate_series(1, 1000) n`);
const text = "UPDATE rooms SET count = count + 1 WHERE key = $1 RETURNING count";

const app = new Hono().post("/rooms/:room/add", async (c) => {
  const { rows } = await pool.query({ name: "add", text, values: [c.req.param("room")] });
  return c.json(rows[0]);
});
const onListen = ({ port }) => console.log(`Listening on http://127.0.0.1:${port}`);
Deno.serve({ hostname: "127.0.0.1", port: 0, onListen }, app.fetch);
