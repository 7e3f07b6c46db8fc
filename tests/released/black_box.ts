// Cuts a released test file down to what it does through the package's entry points.

/** Formatted code starts each top-level statement, and nothing else, with a word in column 0. */
const STATEMENT = /^(?=[a-zA-Z])/m;
const IMPORT = /^import \{([^}]*)\} from "(?:\.\.\/)+(src\/[^"]*)"/;
const DECLARED = /^(?:export )?(?:async )?(?:const|let|class|function\*?) (\w+)/;

/** `source` without its imports of internal files, and without the statements that need them. */
export function withoutInternals(source: string, entries: string[]): string {
  const internal: string[] = [];
  let kept = source.split(STATEMENT).filter((statement) => {
    const [, names, path] = IMPORT.exec(statement) ?? [];
    if (path === undefined || entries.includes(`./${path}`)) return true;
    internal.push(...names.match(/\w+/g)!);
    return false;
  });
  // The list grows on the way, by each helper that turns out to need an internal.
  for (const name of internal) {
    const use = new RegExp(`(?<![\\w"]|\\w\\.)${name}\\b`);
    kept = kept.filter((statement) => {
      if (!use.test(statement.replace(/^\s*(?:\/\/|\/?\*).*/gm, ""))) return true;
      const declared = DECLARED.exec(statement)?.[1];
      if (declared) internal.push(declared);
      return false;
    });
  }
  return kept.join("");
}
