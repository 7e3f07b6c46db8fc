// One replica of the booking service. Run as many as you like on the same DATABASE_URL.
import pg from "pg";
import { HttpError, Json, Response, Server } from "@amoeba/amoeba";
import { postgresTransactions } from "@amoeba/amoeba/sql";

const SEATS = 100;

interface Seat {
  seat: number;
  buyer: string | null;
}

function readBuyer(body: unknown): string {
  const { buyer } = (body ?? {}) as { buyer?: unknown };
  const name = typeof buyer === "string" ? buyer.trim().toWellFormed().normalize() : "";
  if (/^\P{Cc}{1,200}$/u.test(name)) return name;
  throw new HttpError(422, 'send {"buyer": "…"}, with one line of 1 to 200 characters');
}

const pool = new pg.Pool({ connectionString: Deno.env.get("DATABASE_URL") });
const db = postgresTransactions(pool, { lock: "booking" });
const address = `127.0.0.1:${Deno.env.get("PORT") || 0}`;

const server = new Server(address, { db }, { transactions: db, bodyLimit: 4096 })
  .route("GET", "/", () => Response.redirect("/seats"))
  .route("GET", "/seats", async ({ db }) => {
    return Response.ok(Json(await db.sql<Seat>`SELECT seat, buyer FROM seats ORDER BY seat`));
  })
  // No other turn, on any replica, runs between the SELECT and the UPDATE. A buyer who asks again
  // for a seat of their own gets it again, so a request with an unknown outcome is safe to repeat.
  .route("PUT", "/seats/:seat", async ({ db }, req) => {
    const buyer = readBuyer(req.json());
    const seat = /^\d{1,9}$/.test(req.params.seat) ? Number(req.params.seat) : 0;
    const [found] = await db.sql<Seat>`SELECT seat, buyer FROM seats WHERE seat = ${seat}`;
    if (found === undefined) throw new HttpError(404, `the seats are numbered 1 to ${SEATS}`);
    if (found.buyer === buyer) return Response.ok(Json(found));
    if (found.buyer !== null) throw new HttpError(409, `seat ${seat} is sold`);
    await db.sql`UPDATE seats SET buyer = ${buyer} WHERE seat = ${seat}`;
    return Response.created(Json({ seat, buyer }));
  });

// In a turn, so that replicas which start together do not both create the table.
await server.turn(async ({ db }) => {
  await db.sql`CREATE TABLE IF NOT EXISTS seats (seat integer PRIMARY KEY, buyer text)`;
  await db.sql`INSERT INTO seats SELECT generate_series(1, ${SEATS}) ON CONFLICT DO NOTHING`;
});
await server.run();
await pool.end();
