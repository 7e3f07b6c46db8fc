import { assertEquals } from "@std/assert";
import { findControlStatement } from "../../src/sql/control_statements.ts";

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
  ) assertEquals(findControlStatement(sql), keyword, sql);
});

Deno.test("the same words in text, names, comments and bodies are not", () => {
  for (
    const sql of [
      "SELECT start, CASE WHEN a THEN 1 END FROM t",
      `SELECT '; commit', "; end", \`; begin\`, E'\\'; commit' -- ; commit`,
      "INSERT OR ROLLBACK INTO t VALUES (1) /* ; commit",
      "ROLLBACK TO a; ROLLBACK TRANSACTION TO SAVEPOINT b",
      "CREATE TRIGGER x AFTER INSERT ON t BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 1; END;",
      "DO $$ BEGIN PERFORM 1; END $$; DO $x$ BEGIN PERFORM $$a$$; END $x$",
      "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END",
    ]
  ) assertEquals(findControlStatement(sql), null, sql);
});
