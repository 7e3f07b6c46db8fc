// Reads just enough of SQL text to say how each of its statements begins. The two databases differ
// in what is a comment and what is quoted, and text that one reads as a comment the other may run.

export interface Dialect {
  /** Matches the next token. Group 1 is a comment, and group 2 is a word or a semicolon. */
  readonly token: RegExp;
  readonly nestsComments: boolean;
  /** Whether these first words, and the latest two, open a body that has semicolons up to an END. */
  opensBody(opening: string, latest: string): boolean;
}

const WORD = String.raw`([\w\x80-\uffff][\w$\x80-\uffff]*|;)`;
const QUOTED = `'[^']*'?|"[^"]*"?`;

export const SQLITE: Dialect = {
  token: new RegExp(
    String.raw`(--[^\n]*|/\*|\ufeff)|${QUOTED}|\x60[^\x60]*\x60?|\[[^\]]*\]?|${WORD}`,
    "g",
  ),
  nestsComments: false,
  opensBody: (opening) => /^(explain (query plan )?)?create (temp\w* )?trigger$/.test(opening),
};

/** E'…' has backslash escapes, and goes on in a '…' that follows on another line. */
const ESCAPED = String.raw`[eE]'[^'\\]*(?:(?:\\[^]|'(?:[ \t]*[\r\n]\s*)?')[^'\\]*)*'?`;
const DOLLAR_QUOTED = String.raw`(\$(?!\d)[\w\x80-\uffff]*\$)[^]*?(?:\3|$)`;

export const POSTGRES: Dialect = {
  token: new RegExp(
    String.raw`(--[^\r\n]*|/\*|\ufeff)|${ESCAPED}|${QUOTED}|${WORD}|${DOLLAR_QUOTED}`,
    "g",
  ),
  nestsComments: true,
  opensBody: (opening, latest) =>
    latest === "begin atomic" && /^create (or replace )?(function|procedure) /.test(opening),
};

/** Enough for `PRAGMA main.name = value` and `EXPLAIN QUERY PLAN CREATE TEMP TRIGGER`. */
const OPENING_WORDS = 6;
const COMMENT_MARK = /\/\*|\*\//g;

function endOfComment(sql: string, start: number, nests: boolean): number {
  if (!nests) return (sql.indexOf("*/", start) + 1 || sql.length) + 1;
  COMMENT_MARK.lastIndex = start;
  for (let depth = 1, mark; (mark = COMMENT_MARK.exec(sql)) !== null;) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return COMMENT_MARK.lastIndex;
  }
  return sql.length;
}

/** The first words and quoted texts of each statement, in lower case and joined by spaces. */
export function openingsOf(sql: string, dialect: Dialect): string[] {
  const { token } = dialect, openings: string[] = [];
  let opening = "", count = 0, previous = "", inBody = false;
  token.lastIndex = 0;
  for (let match; (match = token.exec(sql)) !== null;) {
    const [text, comment] = match;
    if (comment === "/*") {
      token.lastIndex = endOfComment(sql, token.lastIndex, dialect.nestsComments);
    }
    if (comment !== undefined) continue;
    if (text === ";") {
      if (inBody) inBody = opening !== "end";
      else openings.push(opening);
      opening = "", count = 0;
      continue;
    }
    const word = text.toLowerCase();
    if (count++ < OPENING_WORDS) opening += count === 1 ? word : ` ${word}`;
    if (!inBody && dialect.opensBody(opening, `${previous} ${word}`)) {
      openings.push(opening);
      opening = "", count = 0, inBody = true;
    }
    previous = word;
  }
  if (!inBody) openings.push(opening);
  return openings;
}
