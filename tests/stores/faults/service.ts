// The service that the fault tests run: accounts that number their turns, and log each in an item.
// Its arguments are a SQLite file or a PostgreSQL URL, and perhaps "unfenced".
import { HttpError, Json, Response, Server } from "../../../mod.ts";
import { Cells, postgresStore, sqliteStore } from "../../../src/cells/mod.ts";
import { partsOfStore } from "../../../src/stores/cell_store.ts";

const [where, mode] = Deno.args;

/** A pool that takes the fencing out: commits go over any connection, and check nothing. */
function unfenced(pool) {
  const connect = async () => {
    const client = await pool.connect(), query = client.query.bind(client);
    client.query = (statement, values) => {
      const text = statement.text ?? statement;
      const bare = text.replace(
        /^WITH fence AS .*? AS holds\)/,
        "WITH fence AS (SELECT true holds)",
      );
      return bare === text ? query(statement, values) : pool.query(bare, values);
    };
    return client;
  };
  return { connect, on: pool.on.bind(pool) };
}

async function openStore() {
  if (!where.startsWith("postgres:")) return sqliteStore(where);
  const { Pool } = await import("pg"), pool = new Pool({ connectionString: where });
  return postgresStore(mode === "unfenced" ? unfenced(pool) : pool, { timeout: 1000 });
}

const seen = ({ key, state }) => ({ key, turn: state.turns, last: state.last });

function record(account, op, amount) {
  const { state } = account;
  state.balance += amount;
  state.last = op;
  account.items.set(String(++state.turns).padStart(9, "0"), { op, amount });
  account.events.send(Json(seen(account)));
  return seen(account);
}

const store = await openStore();
const accounts = new Cells("accounts", {
  store,
  state: () => ({ turns: 0, last: null, balance: 0 }),
})
  .route("POST", "/read/:op", (account) => Response.ok(Json([seen(account)])))
  .route("POST", "/add/:op", { idempotent: true }, async (account, req) => {
    const { turns } = account.state;
    await account.items.get("nothing");
    account.state.turns = turns;
    return Response.ok(Json([record(account, req.params.op, 0)]));
  })
  .route("POST", "/throw/:op", (account, req) => {
    record(account, req.params.op, 1000);
    throw new HttpError(409, "undone");
  })
  .route("POST", "/transfer/:op/:to", { also: (req) => [req.params.to] }, (from, req) => {
    const { op } = req.params;
    return Response.ok(Json([record(from, op, -7), record(from.others[0], op, 7)]));
  })
  .route("POST", "/schedule/:op/:delay", (account, req) => {
    account.schedule("ring", Number(req.params.delay), { data: req.params.op });
    return Response.ok(Json([record(account, req.params.op, 0)]));
  })
  .timer("ring", (account, op) => void record(account, `rang ${op}`, 0))
  .route(
    "GET",
    "/live",
    (account) => Response.events(account.events, { first: Json(seen(account)) }),
  )
  .route("GET", "/log", async (account) => {
    const log = await account.items.list({ limit: Infinity });
    return Response.ok(Json({ state: account.state, log }));
  });

await new Server("127.0.0.1:0", {})
  .route("GET", "/timers-left", async () => {
    const { next } = await partsOfStore(store).store.dueTimers("accounts", 0, 1, []);
    return Response.ok(Json(next !== null));
  })
  .mount("/accounts/:key", accounts)
  .run();
