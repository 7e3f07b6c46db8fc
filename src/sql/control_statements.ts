// Finds the statements that would open or end the transaction that a batch of turns shares.

const KEYWORD = /\b(?:begin|start|commit|end|abort|rollback)\b/i;
/** Comments, quoted text (PostgreSQL's E'…' and $tag$…$tag$ too), words and semicolons. */
const TOKEN =
  /--[^\n]*|\/\*[^]*?(?:\*\/|$)|e'(?:[^'\\]|\\[^]|'')*'|'[^']*'?|"[^"]*"?|`[^`]*`?|(\$(?!\d)\w*\$)[^]*?(?:\1|$)|(\w[\w$]*|;)/gi;
const CONTROL = /^(begin|start|commit|end|abort|rollback(?!( \w+)? to\b))\b/;

/** The keyword of the first such statement in `sql`, or null. Savepoints are not among them. */
export function findControlStatement(sql: string): string | null {
  if (!KEYWORD.test(sql)) return null;
  let opening: string[] = [];
  // The body of a trigger, or of a BEGIN ATOMIC function, has semicolons and closes with END.
  let inBody = false;
  for (const match of `${sql}\n;`.matchAll(TOKEN)) {
    const word = match[2]?.toLowerCase();
    if (word === undefined) continue;
    if (word !== ";") {
      if (word === "begin" && opening[0] === "create") inBody = true;
      if (opening.length < 3) opening.push(word);
      continue;
    }
    if (inBody) inBody = opening[0] !== "end";
    else if (CONTROL.test(opening.join(" "))) return opening[0].toUpperCase();
    opening = [];
  }
  return null;
}

export function controlRefused(keyword: string): Error {
  return new Error(
    `Cannot run ${keyword} in a turn: the turn is already a transaction. ` +
      "Return to keep its writes, throw to undo them, or use SAVEPOINT to undo a part",
  );
}
