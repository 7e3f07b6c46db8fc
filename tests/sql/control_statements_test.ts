import { assertEquals } from "@std/assert";
import { findControlStatement } from "../../src/sql/control_statements.ts";
import { POSTGRES, SQLITE } from "../../src/sql/statements.ts";

Deno.test("statements that open or end a transaction are found wherever they stand", () => {
  for (
    const [sql, keyword] of [
      ["commit", "COMMIT"],
      ["\uFEFF\r\n  Begin Immediate;\r\n", "BEGIN"],
      ["START TRANSACTION", "START"],
      ["-- it's done\nEND -- really", "END"],
      ["/* ; */ abort", "ABORT"],
      ["INSERT INTO t VALUES ('it''s; \\');ROLLBACK WORK", "ROLLBACK"],
      ["SELECT $1, $2; COMMIT", "COMMIT"],
      ["CREATE TRIGGER x AFTER INSERT ON t BEGIN SELECT 1; END; END", "END"],
    ]
  ) assertEquals(findControlStatement(sql, /TRIGGER/.test(sql) ? SQLITE : POSTGRES), keyword, sql);
});

Deno.test("the same words in text, names, comments and bodies are not", () => {
  for (
    const [dialects, sql] of [
      [[SQLITE, POSTGRES], "SELECT start, CASE WHEN a THEN 1 END FROM t"],
      [[SQLITE, POSTGRES], `SELECT '; commit', "; end" -- ; commit`],
      [[SQLITE, POSTGRES], "INSERT OR ROLLBACK INTO t VALUES (1) /* ; commit"],
      [[SQLITE, POSTGRES], 'ROLLBACK TO a; ROLLBACK TRANSACTION TO SAVEPOINT b; ROLLBACK TO "c"'],
      [[SQLITE], "SELECT `; begin`, [; commit]"],
      [
        [SQLITE],
        "CREATE TRIGGER x AFTER INSERT ON t BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 1; END;",
      ],
      [[POSTGRES], "SELECT E'\\'; commit', e'a'\n'\\'; commit' /* /* */ ; commit */"],
      [[POSTGRES], "DO $$ BEGIN PERFORM 1; END $$; DO $é$ BEGIN PERFORM $$a$$; END $é$"],
      [[POSTGRES], "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END"],
    ]
  ) for (const dialect of dialects) assertEquals(findControlStatement(sql, dialect), null, sql);
});

Deno.test("what only the other database reads as a comment, text or a body hides nothing", () => {
  for (
    const [dialect, sql] of [
      [POSTGRES, "/* /* */ */ COMMIT"],
      [POSTGRES, "/* /* */ ' */ COMMIT"],
      [POSTGRES, "-- note\rCOMMIT"],
      [POSTGRES, "SELECT 1 ` 2; COMMIT"],
      [POSTGRES, "SELECT a[1; COMMIT"],
      [POSTGRES, "SELECT é$a$; COMMIT"],
      [POSTGRES, "CREATE TABLE t (begin int); COMMIT"],
      [POSTGRES, "CREATE TRIGGER x AFTER INSERT ON t EXECUTE FUNCTION f(); COMMIT"],
      [POSTGRES, "CREATE PROCEDURE p() BEGIN ATOMIC END; COMMIT"],
      [SQLITE, "/* /* */ COMMIT"],
      [SQLITE, "SELECT 1 AS [']; COMMIT"],
      [SQLITE, "SELECT e'\\' FROM t; COMMIT"],
      [SQLITE, "SELECT $a$; COMMIT"],
      [SQLITE, "CREATE TABLE t (begin); COMMIT"],
    ]
  ) assertEquals(findControlStatement(sql, dialect), "COMMIT", sql);
  assertEquals(findControlStatement("PREPARE TRANSACTION 'a'", POSTGRES), "PREPARE TRANSACTION");
});
