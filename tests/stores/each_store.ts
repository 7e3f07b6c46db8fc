// Runs the same tests on every store.
import { MemoryStore } from "../../src/stores/memory.ts";
import { PostgresStore } from "../../src/stores/postgres.ts";
import { SqliteStore } from "../../src/stores/sqlite.ts";
import { openPool, rowsOf, testWithPostgres } from "../support/postgres.ts";

/** A folder that is removed when it is disposed of. `path` names a file in it. */
export function tempFolder() {
  const folder = Deno.makeTempDirSync({ prefix: "amoeba-store-" });
  const remove = () => Deno.removeSync(folder, { recursive: true });
  return { folder, path: `${folder}/cells.db`, [Symbol.dispose]: remove };
}

/**
 * Somewhere to keep cells, given `create` that opens a store there. `open()` gives a store, and
 * `reopen(store)` closes it and gives another on the same data. Disposing closes them all.
 */
function place(create, cleanUp = () => {}) {
  const stores = new Set();
  const open = (options) => {
    const store = create(options);
    stores.add(store);
    return store;
  };
  const close = (store) => stores.delete(store) && store.close();
  return {
    open,
    close,
    reopen: async (store) => store instanceof MemoryStore ? store : (await close(store), open()),
    async [Symbol.asyncDispose]() {
      for (const store of stores) await close(store);
      await cleanUp();
    },
  };
}

export const inMemory = () => place(() => new MemoryStore());

export function onSqlite() {
  const temp = tempFolder();
  return { ...place(() => new SqliteStore(temp.path), temp[Symbol.dispose]), path: temp.path };
}

let schemas = 0;

/** A new schema of `cluster`. `open` takes the store's options, and a `pool` in place of its own. */
export async function onPostgres(cluster) {
  const schema = `place_${++schemas}`;
  await rowsOf(cluster.url, `CREATE SCHEMA ${schema}`);
  const url = `${cluster.url}?options=-csearch_path%3D${schema}`, own = openPool(url);
  const create = ({ pool = own, ...options } = {}) => new PostgresStore(pool, options);
  const sql = async (text, values) => (await own.query(text, values)).rows;
  return { ...place(create, own[Symbol.asyncDispose]), url, sql };
}

/** Registers, for each kind of store, a test whose steps are `cases`. Each gets a new place. */
export function testEachStore(name, cases) {
  const run = async (t, newPlace) => {
    for (const [name, fn] of Object.entries(cases)) {
      await t.step(name, async () => {
        await using place = await newPlace();
        await fn(place);
      });
    }
  };
  Deno.test(`${name}: memory`, (t) => run(t, inMemory));
  Deno.test(`${name}: SQLite`, (t) => run(t, onSqlite));
  testWithPostgres(`${name}: PostgreSQL`, async (cluster, t) => {
    // As in most databases, and unlike in this cluster, text sorts as in a dictionary.
    const locale = "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US'";
    await rowsOf(cluster.url, `CREATE DATABASE english ${locale}`);
    await run(t, () => onPostgres({ url: cluster.url.replace(/postgres$/, "english") }));
  });
}
