// Puts a guard in front of every way to run a statement. `node:sqlite` has no commit hook, and its
// authorizer does not see prepared statements run, so the methods themselves are wrapped.
import type { SqliteDatabase } from "./sqlite_database.ts";
import { barringGuards, Guard } from "./sqlite_guard.ts";
import { isSelect, type Traits, traitsOf } from "./sqlite_statement.ts";

type Method = (this: object, ...args: unknown[]) => unknown;
type Database = SqliteDatabase & { createTagStore?(): object; applyChangeset?: Method };

/** A statement and its connection. With no guard, it is the driver's own. */
interface Origin {
  readonly guard: Guard | null;
  readonly traits: Traits;
  readonly selects: boolean;
}

const PLAIN = traitsOf("");
const guards = new WeakMap<object, Guard>();
const origins = new WeakMap<object, Origin>();
const hooked = new WeakSet<object>();

function describe(guard: Guard | null, sql: string): Origin {
  return { guard, traits: traitsOf(sql), selects: isSelect(sql) };
}

/** Calls `method`, or `ifBarred` in its place with the connection read-only. */
function call(
  origin: Origin | undefined,
  method: Method,
  self: object,
  args: unknown[],
  ifBarred = method,
): unknown {
  if (origin !== undefined) {
    const { guard, traits, selects } = origin;
    if (!guard?.admit(traits) || selects) return method.apply(self, args);
    return guard.readOnly(() => ifBarred.apply(self, args));
  }
  // A statement does not tell its database. If it was prepared before the guard, or on another
  // database, every connection that the running code may not write to is made read-only.
  const barring = barringGuards();
  if (barring === null || isSelect((self as { sourceSQL?: string }).sourceSQL ?? "")) {
    return method.apply(self, args);
  }
  const work = () => ifBarred.apply(self, args);
  return barring.reduce((inner, guard) => () => guard.readOnly(inner), work)();
}

/** Wraps the methods that run statements, on the prototype of `sample`. */
function hook(sample: object, originOf: (self: object, args: unknown[]) => Origin | undefined) {
  const prototype: Record<string, Method> = Object.getPrototypeOf(sample);
  if (hooked.has(prototype)) return;
  hooked.add(prototype);
  const { get, iterate } = prototype;
  for (const name of ["run", "get", "all"]) {
    const method = prototype[name];
    prototype[name] = function (...args) {
      return call(originOf(this, args), method, this, args);
    };
  }
  prototype.iterate = function (...args) {
    const origin = originOf(this, args);
    const rows = call(origin, iterate, this, args) as { next: Method };
    if (origin?.selects) return rows;
    // The statement runs only when its first row is asked for.
    const next = rows.next.bind(rows);
    let started = false;
    rows.next = () => {
      if (started) return next();
      started = true;
      return call(origin, next, this, [], () => {
        const first = next() as IteratorResult<unknown>;
        // An iterator of Deno 2.9 ends in silence where its statement fails, and `get` says why.
        if (first.done && origin !== undefined) get.apply(this, args);
        return first;
      });
    };
    return rows;
  };
}

function originInTagStore(store: object, [parts]: unknown[]): Origin {
  const guard = guards.get((store as { db: object }).db) ?? null;
  return describe(guard, guard !== null && Array.isArray(parts) ? parts.join("?") : "");
}

/**
 * `backup()` of `node:sqlite` retries for as long as its source is in a write transaction, on the
 * thread that would end it. It cannot be wrapped, but it first reads `isOpen`.
 */
function refuseBackups(db: object, guard: Guard): void {
  if (!("isOpen" in db) || Object.hasOwn(db, "isOpen")) return;
  Object.defineProperty(db, "isOpen", {
    configurable: true,
    get: function isOpen() {
      if (guard.batchOpen && /^.*\n.*\n.*\bbackup \((?:node|ext):/.test(new Error().stack ?? "")) {
        throw new Error(
          "Cannot back up through the connection that turns are using: it would wait for ever. " +
            "Pass a second connection, new DatabaseSync(path, { readOnly: true })",
        );
      }
      return Reflect.get(Object.getPrototypeOf(db), "isOpen", db);
    },
  });
}

/** The guard of a connection, which is set up on the first call. */
export function guardOf(db: Database): Guard {
  if (guards.has(db)) return guards.get(db)!;
  const guard = new Guard(db);
  guards.set(db, guard);
  hook(db.prepare("SELECT 1"), (statement) => origins.get(statement));
  if (db.createTagStore) hook(db.createTagStore(), originInTagStore);
  refuseBackups(db, guard);

  const { exec, prepare, applyChangeset } = db;
  db.exec = (...args) => {
    const watched = typeof args[0] === "string" && (guard.batchOpen || guard.bars);
    const traits = watched ? traitsOf(args[0]) : PLAIN;
    call({ guard, traits, selects: false }, exec as Method, db, args);
  };
  db.prepare = (...args) => {
    const statement = prepare.apply(db, args);
    origins.set(statement, describe(guard, args[0]));
    return statement;
  };
  if (applyChangeset) {
    db.applyChangeset = (...args) => call(describe(guard, ""), applyChangeset, db, args);
  }
  return guard;
}

/** Prepares a statement that no guard checks. */
export function prepareUnguarded(db: SqliteDatabase, sql: string): { get(): unknown } {
  const statement = db.prepare(sql);
  origins.set(statement, describe(null, ""));
  return statement;
}
