import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { sqliteStore } from "../../src/stores/sqlite.ts";
import { testWithPrograms } from "../support/needs.ts";
import { ROOT, runProgram, startProgram } from "../support/program.ts";
import { cell, hold, linesOf, mapOf, put, putSample, reply, SAMPLE } from "./changes.ts";
import { state, textOf, timer, write } from "./changes.ts";
import { onSqlite, tempFolder } from "./each_store.ts";

const A = cell("a"), B = cell("b");

/** Arguments for `deno` that run `code` with `store` open on `path`. */
function withStore(path, code) {
  return [
    "eval",
    `import { SqliteStore } from "${ROOT}src/stores/sqlite.ts";
    import { cell, put, state, textOf } from "${ROOT}tests/stores/changes.ts";
    const store = new SqliteStore(${JSON.stringify(path)});
    ${code}`,
  ];
}

function exec(path, sql) {
  using db = new DatabaseSync(path);
  db.exec(sql);
}

function filesIn(folder) {
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  return names.map((name) => [name, Deno.readFileSync(`${folder}/${name}`)]);
}

Deno.test("a file of format 1 opens whole", async () => {
  await using place = onSqlite();
  Deno.copyFileSync(`${ROOT}tests/stores/fixtures/format_1.sqlite`, place.path);
  const store = place.open();
  assertEquals(await linesOf(store.scan()), await linesOf(SAMPLE));
  await put(store, cell("lobby"), { state: state("1"), replies: mapOf({ x: reply() }) });
  assertEquals(await textOf(store, cell("lobby")), "1");
});

Deno.test("a new file has the tables of format 1", async () => {
  await using place = onSqlite();
  await place.close(place.open());
  Deno.copyFileSync(`${ROOT}tests/stores/fixtures/format_1.sqlite`, `${place.path}.old`);
  const [made, kept] = [place.path, `${place.path}.old`].map((path) => {
    using db = new DatabaseSync(path);
    return db.prepare("SELECT sql, user_version FROM sqlite_schema, pragma_user_version").all();
  });
  assertEquals(made, kept);
});

Deno.test("a closed store leaves one file, whatever its name looks like", async () => {
  for (const name of ["a b.db", "file:x.db?mode=memory", "é#1"]) {
    using temp = tempFolder();
    await sqliteStore(new URL(`file://${temp.folder}/${encodeURIComponent(name)}`)).close();
    await sqliteStore(`${temp.folder}/${name}`).close();
    assertEquals(filesIn(temp.folder).map(([name, bytes]) => [name, bytes[0]]), [[name, 0x53]]);
  }
});

Deno.test("a path that cannot be a store says why", async () => {
  using temp = tempFolder();
  for (const path of [undefined, "", ":memory:", {}]) {
    assertThrows(() => sqliteStore(path), TypeError, "name a file");
  }
  assertThrows(() => sqliteStore(`${temp.folder}/no/x.db`), Error, "its folder does not exist");
  Deno.mkdirSync(temp.path);
  assertThrows(() => sqliteStore(temp.path), Error, "it is a folder");
  const script = `${temp.folder}/main.ts`;
  const code = `import { sqliteStore } from "${ROOT}src/stores/sqlite.ts";`;
  Deno.writeTextFileSync(script, `${code} await sqliteStore("x.db").close();`);
  const run = (...flags) =>
    runProgram(Deno.execPath(), ["run", "--no-prompt", ...flags, script], { cwd: temp.folder });
  assert((await run()).stderr.includes("needs --allow-read and --allow-write for its folder"));
  assertEquals((await run("--allow-read=.", "--allow-write=.")).stderr, "");
});

Deno.test("another program's file, or a later format, is refused untouched", async () => {
  const later = async (path, sql) => (await sqliteStore(path).close(), exec(path, sql));
  const cases = [
    ["another program's", (path) => Deno.writeTextFileSync(path, "notes\n")],
    ["another program's", (path) => exec(path, "CREATE TABLE cells (a)")],
    ["another program's", (path) => exec(path, "PRAGMA journal_mode=WAL; PRAGMA user_version=1")],
    ["format 2, and this release reads 1", (path) => later(path, "PRAGMA user_version = 2")],
    ["damaged (no such table: timers)", (path) => later(path, "DROP TABLE timers")],
  ];
  for (const [message, make] of cases) {
    using temp = tempFolder();
    await make(temp.path);
    const before = filesIn(temp.folder);
    assertThrows(() => sqliteStore(temp.path), Error, message);
    assertEquals(filesIn(temp.folder), before);
  }
});

Deno.test("a later format that a crash left in the WAL alone is refused untouched", async () => {
  using temp = tempFolder(), crashed = tempFolder();
  await sqliteStore(temp.path).close();
  using db = new DatabaseSync(temp.path);
  db.exec("PRAGMA user_version = 2");
  for (const end of ["", "-wal"]) Deno.copyFileSync(temp.path + end, crashed.path + end);
  const before = filesIn(crashed.folder);
  assertThrows(() => sqliteStore(crashed.path), Error, "it has format 2");
  assertEquals(filesIn(crashed.folder).filter(([name]) => !name.endsWith("-shm")), before);
});

Deno.test("a file belongs to one store, until that closes or its process dies", async () => {
  await using place = onSqlite();
  const taken = (path) => assertThrows(() => sqliteStore(path), Error, "has it open");
  {
    const code = `await put(store, cell("a"), { state: state("1") });
      console.log("Listening on unix:none"); setInterval(() => store, 1000);`;
    await using _owner = await startProgram(Deno.execPath(), withStore(place.path, code));
    taken(place.path);
    Deno.symlinkSync(place.path, `${place.path}.link`);
    taken(`${place.path}.link`);
  }
  const store = place.open();
  taken(place.path);
  assertEquals(await textOf(await place.reopen(store), A), "1");
});

testWithPrograms(["sqlite3"], "sqlite3 reads and backs up a store that is in use", async () => {
  await using place = onSqlite(), backup = onSqlite();
  const store = place.open();
  const sqlite3 = async (sql) => (await runProgram("sqlite3", [place.path, sql])).stdout;
  await putSample(store);
  assertThrows(() => sqliteStore(place.path), Error, "has it open");
  assertEquals(await sqlite3("SELECT state ->> 'topic' FROM cells WHERE version"), "héllo 🦠\n");
  await sqlite3(`VACUUM INTO '${backup.path}'`);
  assertEquals(await linesOf(backup.open().scan()), await linesOf(SAMPLE));
  // Had sqlite3 taken itself for the last user, it would have removed the WAL from under the store.
  await put(store, A, { state: state("7") });
  assertEquals(await sqlite3("SELECT state FROM cells WHERE key = 'a'"), "7\n");
});

Deno.test("a reader holds no commit up, and a writer does so without blocking reads", async () => {
  await using place = onSqlite();
  const store = place.open();
  using other = new DatabaseSync(place.path);
  other.exec("BEGIN; SELECT * FROM cells");
  await put(store, A, { state: state("1") });
  other.exec("COMMIT; BEGIN IMMEDIATE");
  const waiting = store.commit([write(await hold(store, A), { state: state("2") })]);
  assertEquals(await textOf(store, A), "1");
  other.exec("COMMIT");
  await waiting;
  assertEquals(await textOf(store, A), "2");
});

Deno.test("a batch that fails midway keeps nothing", async () => {
  await using place = onSqlite();
  const store = place.open();
  const batch = [
    write(await hold(store, A), { state: state("1") }),
    write(await hold(store, B), { state: state(null) }),
  ];
  await assertRejects(() => store.commit(batch), Error, "NOT NULL");
  assertEquals(await textOf(store, A), null);
  assertEquals(await store.commit(batch.slice(0, 1)), []);
});

Deno.test("when the file cannot grow, a commit fails and what fits is still kept", async () => {
  await using place = onSqlite();
  const code = `await put(store, cell("a"), { state: state("1") });
    await put(store, cell("a"), { state: state("2".repeat(4e6)) }).catch(() => console.log("no"));
    console.log(await textOf(store, cell("a")));
    await put(store, cell("b"), { state: state("3") });`;
  const limited = ["-c", 'trap "" XFSZ; ulimit -f 2000; exec "$@"', "sh", Deno.execPath()];
  const { stdout } = await runProgram("sh", [...limited, ...withStore(place.path, code)]);
  const store = place.open();
  assertEquals([stdout, await textOf(store, A), await textOf(store, B)], ["no\n1\n", "1", "3"]);
});

Deno.test("a row that cannot be read fails its cell alone, and stays", async () => {
  await using place = onSqlite();
  const store = place.open();
  await put(store, A, { state: state("1"), timers: mapOf({ x: timer(5) }) });
  await put(store, B, { state: state("2"), timers: mapOf({ x: timer(1) }) });
  const spoil = "UPDATE cells SET version = 1 << 60 WHERE key = 'a';";
  exec(place.path, `${spoil} UPDATE timers SET due = 1 << 60 WHERE key = 'a'`);
  await assertRejects(() => store.load(A), Error, "too large");
  assertEquals(await textOf(store, B), "2");
  assertEquals((await store.dueTimers("rooms", 9, 9, [])).due, [{ key: "b", id: "x" }]);
  exec(place.path, "UPDATE cells SET version = 0");
  assertEquals(await textOf(store, A), "1");
});

Deno.test("expired replies leave the file", async () => {
  await using place = onSqlite();
  await put(place.open(), A, { replies: mapOf({ old: reply(1), new: reply() }) });
  using db = new DatabaseSync(place.path);
  assertEquals(db.prepare("SELECT name FROM replies").all().map(({ name }) => name), ["new"]);
});
