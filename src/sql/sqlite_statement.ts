import { findControlStatement } from "./control_statements.ts";
import { openingsOf, SQLITE } from "./statements.ts";

/** What the guard needs to know about SQL text. */
export interface Traits {
  /** The keyword of a statement that opens or ends a transaction. */
  readonly control: string | null;
  readonly usesSavepoints: boolean;
  /** The pragmas that SQLite ignores in a transaction, with the value that each would then show. */
  readonly settings: readonly (readonly [name: string, value: string])[];
}

const KEYWORD = /\b(?:savepoint|release|rollback|pragma)\b/i;
const SAVEPOINT = /^(?:savepoint|release|rollback) /;
const SETTING = /^pragma (?:\S+ )?(foreign_keys|journal_mode) (\S+)$/;
const TRUE = /^(?:on|yes|true|0*[1-9]\d*)$/;

export function traitsOf(sql: string): Traits {
  const openings = KEYWORD.test(sql) ? openingsOf(sql, SQLITE) : [];
  const settings: [string, string][] = [];
  for (const opening of openings) {
    const [, name, value] = SETTING.exec(opening.replace(/['"`[\]]/g, "")) ?? [];
    if (name === "foreign_keys") settings.push([name, TRUE.test(value) ? "1" : "0"]);
    else if (name !== undefined) settings.push([name, value]);
  }
  return {
    control: findControlStatement(sql, SQLITE),
    usesSavepoints: openings.some((opening) => SAVEPOINT.test(opening)),
    settings,
  };
}

/** Whether one statement plainly cannot write. Of any other, SQLite is asked. */
export function isSelect(sql: string): boolean {
  return /^\s*select\b/i.test(sql);
}
