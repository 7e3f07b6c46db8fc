import { assertEquals } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { assertRefused, pollFolder, results, tally, vote } from "./poll_support.ts";

// A file as the first release wrote it. Later releases must open it, so this text never changes.
const VERSION_1 = `
  PRAGMA application_id = 1349479532;
  PRAGMA user_version = 1;
  CREATE TABLE polls (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    question TEXT NOT NULL,
    created_at INTEGER NOT NULL
  ) STRICT;
  CREATE INDEX polls_by_question ON polls (question);
  CREATE TABLE options (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    poll_id INTEGER NOT NULL REFERENCES polls (id) ON DELETE CASCADE,
    label TEXT NOT NULL,
    votes INTEGER NOT NULL DEFAULT 0 CHECK (votes >= 0),
    UNIQUE (poll_id, label),
    UNIQUE (poll_id, id)
  ) STRICT;
  CREATE TABLE votes (
    poll_id INTEGER NOT NULL,
    voter TEXT NOT NULL,
    option_id INTEGER NOT NULL,
    PRIMARY KEY (poll_id, voter),
    FOREIGN KEY (poll_id, option_id) REFERENCES options (poll_id, id) ON DELETE CASCADE
  ) STRICT, WITHOUT ROWID;
  CREATE TRIGGER vote_cast AFTER INSERT ON votes BEGIN
    UPDATE options SET votes = votes + 1 WHERE id = new.option_id;
  END;
  CREATE TRIGGER vote_changed AFTER UPDATE OF option_id ON votes BEGIN
    UPDATE options SET votes = votes - 1 WHERE id = old.option_id;
    UPDATE options SET votes = votes + 1 WHERE id = new.option_id;
  END;
  CREATE TRIGGER vote_removed AFTER DELETE ON votes BEGIN
    UPDATE options SET votes = votes - 1 WHERE id = old.option_id;
  END;
  INSERT INTO polls VALUES (1, 'Tea?', 1700000000000), (2, 'Café or bar?', 1700000001000);
  INSERT INTO options (id, poll_id, label)
    VALUES (1, 1, 'Yes'), (2, 1, 'No'), (3, 2, 'Café'), (4, 2, 'The bar');
  INSERT INTO votes VALUES
    (1, '018bcfe56800-00000000-0000-4000-8000-000000000001', 1),
    (2, '018bcfe56800-00000000-0000-4000-8000-000000000001', 4),
    (2, '018bcfe56800-00000000-0000-4000-8000-000000000002', 4);
  PRAGMA journal_mode = WAL;
`;

function build(path, sql) {
  using db = new DatabaseSync(path);
  db.exec(sql);
}

/** Leaves the files as a crash would, with `sql` in the -wal alone. */
function crashAfter(path, sql) {
  let files;
  {
    using db = new DatabaseSync(path);
    db.exec(sql);
    files = ["", "-wal", "-shm"].map((suffix) => [path + suffix, Deno.readFileSync(path + suffix)]);
  }
  for (const [name, bytes] of files) Deno.writeFileSync(name, bytes);
}

function contents(folder) {
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  return Object.fromEntries(names.map((name) => [name, Deno.readFileSync(`${folder}/${name}`)]));
}

Deno.test("a version 1 file opens with its votes and its voters", async () => {
  using place = pollFolder();
  build(place.path, VERSION_1);
  await using server = await place.start(["Café or bar?", "Café", "The bar"]);
  assertEquals(await results(server), {
    question: "Café or bar?",
    options: [{ id: 3, label: "Café", votes: 0 }, { id: 4, label: "The bar", votes: 2 }],
    total: 2,
  });
  await vote(server, 3, { cookie: "poll_voter=018bcfe56800-00000000-0000-4000-8000-000000000001" });
  assertEquals(await tally(server), [1, 1]);
});

Deno.test("an empty file becomes exactly a version 1 file", async () => {
  using place = pollFolder();
  Deno.writeTextFileSync(place.path, "");
  await using _server = await place.start();
  build(`${place.path}.1`, VERSION_1);
  const formatOf = (path) => {
    using db = new DatabaseSync(path);
    const objects = db.prepare("SELECT sql FROM sqlite_schema WHERE sql NOT NULL").all();
    return [
      db.prepare("SELECT * FROM pragma_application_id, pragma_user_version").get(),
      objects.map(({ sql }) => sql.replace(/--.*/g, "").replace(/\s+/g, " ")),
    ];
  };
  assertEquals(formatOf(place.path), formatOf(`${place.path}.1`));
});

const WAL = "PRAGMA journal_mode = WAL;";
const NOTES = "CREATE TABLE notes (text);";
const [FOREIGN, NEWER] = ["not a poll database", "a newer poll wrote it (format 2"];

const REFUSED = {
  "a text file": [FOREIGN, (path) => Deno.writeTextFileSync(path, "milk\n")],
  "another program's database": [FOREIGN, (path) => build(path, NOTES)],
  "one in WAL mode, of its own version 1": [
    FOREIGN,
    (path) => build(path, `${WAL} ${NOTES} PRAGMA user_version = 1`),
  ],
  "one left by a crash": [FOREIGN, (path) => crashAfter(path, WAL + NOTES)],
  "a newer file": [NEWER, (path) => build(path, `${VERSION_1} PRAGMA user_version = 2`)],
};

for (const [name, [words, make]] of Object.entries(REFUSED)) {
  Deno.test(`refused and left untouched: ${name}`, async () => {
    using place = pollFolder();
    make(place.path);
    const before = contents(place.folder);
    assertRefused(await place.run(), words);
    assertEquals(contents(place.folder), before);
  });
}

Deno.test("refused and left untouched: a newer version that is only in the -wal", async () => {
  using place = pollFolder();
  build(place.path, VERSION_1);
  crashAfter(place.path, "PRAGMA user_version = 2");
  const before = contents(place.folder);
  assertRefused(await place.run(), NEWER);
  const after = contents(place.folder);
  // The -shm holds no data, and any reader rebuilds it after a crash.
  for (const files of [before, after]) delete files["poll.db-shm"];
  assertEquals(after, before);
});

Deno.test("a damaged file gets one clear line", async () => {
  using place = pollFolder();
  build(place.path, VERSION_1);
  Deno.truncateSync(place.path, 5000);
  assertRefused(await place.run(), "malformed");
});
