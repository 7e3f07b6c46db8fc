// A query as a schema's input. A query cannot tell a list of one from a single value, so the schema
// has to.
import { HttpError } from "../http/http_error.ts";
import { isThenable, type Soon, then } from "../runtime/soon.ts";
import { keyOf, type Schema, type SchemaIssue, type SchemaResult } from "./schema.ts";
import { type Form, formsOf, hasType, memberForms } from "./shape.ts";
import { splitUrlEncoded } from "./url_encoded.ts";

const STRICT_UTF_8 = new TextDecoder("utf-8", { fatal: true });
const HAS_INDEX = /\d(?:\]|%5D)/i;
const INDEX = /\[(\d{0,9})\]$/;

/** URLSearchParams puts U+FFFD for what is not UTF-8, which a client may also have meant. */
function checkEscapes(search: string): void {
  for (const field of splitUrlEncoded(new TextEncoder().encode(search.slice(1)))) {
    try {
      for (const bytes of field) STRICT_UTF_8.decode(bytes);
    } catch {
      const name = JSON.stringify(new TextDecoder().decode(field[0].subarray(0, 80)));
      throw new HttpError(400, `the query's ${name} is not percent-encoded UTF-8`);
    }
  }
}

function wantsList(forms: readonly Form[], name: string): boolean {
  const member = memberForms(forms, name);
  return hasType(member, "array") &&
    member.every(({ type }) => /^(?:array|null|undefined)$/.test(type));
}

/** axios and jQuery write a list as `tag[]=a&tag[]=b`, and qs and PHP as `tag[0]=a&tag[1]=b`. */
function fieldName(forms: readonly Form[], name: string): string {
  if (!name.endsWith("]") || memberForms(forms, name).length > 0) return name;
  const list = name.replace(INDEX, "");
  return hasType(memberForms(forms, list), "array") ? list : name;
}

/** The pairs, with those that have an index in its order: a signed URL has `[10]` before `[2]`. */
function inOrder(query: URLSearchParams): [string, string][] {
  const indexOf = ([name]: string[]) => Number(INDEX.exec(name)?.[1] ?? 0);
  return [...query].sort((a, b) => indexOf(a) - indexOf(b));
}

/** A schema may throw on a list where it counts on text, as a `split` does. */
function checkOrNull(schema: Schema, input: unknown): Soon<SchemaResult<unknown> | null> {
  try {
    const result = schema["~standard"].validate(input);
    return isThenable(result) ? Promise.resolve(result).catch(() => null) : result;
  } catch {
    return null;
  }
}

/** The name of the field that an issue refuses as a whole, or null. */
function fieldOf({ path }: SchemaIssue): PropertyKey | null {
  return path?.length === 1 ? keyOf(path[0]) : null;
}

/**
 * What a schema makes of `query`, which was sent as `search`. Where its forms do not tell, a single
 * value that it refuses as a whole is tried again as a list.
 */
export function checkQuery(
  schema: Schema,
  query: URLSearchParams,
  search: string,
): Soon<SchemaResult<unknown>> {
  const forms = formsOf(schema);
  const lists = new Map<string, string[]>();
  let suspect = false;
  for (const [sent, value] of HAS_INDEX.test(search) ? inOrder(query) : query) {
    const name = fieldName(forms, sent);
    suspect ||= sent.includes("\ufffd") || value.includes("\ufffd");
    lists.get(name)?.push(value) ?? lists.set(name, [value]);
  }
  if (suspect) checkEscapes(search);
  const fields = Array.from(lists, ([name, values]): [string, string | string[]] => {
    return [name, values.length > 1 || wantsList(forms, name) ? values : values[0]];
  });

  return then(
    schema["~standard"].validate(Object.fromEntries(fields)),
    (first: SchemaResult<unknown>) => {
      if (!first.issues) return first;
      const refused = Map.groupBy(first.issues, fieldOf);
      const asLists = new Set<unknown>();
      for (const field of fields) {
        if (typeof field[1] !== "string" || !refused.has(field[0])) continue;
        field[1] = [field[1]];
        asLists.add(field[0]);
      }
      if (asLists.size === 0) return first;
      return then(
        checkOrNull(schema, Object.fromEntries(fields)),
        (second: SchemaResult<unknown> | null) => {
          if (!second?.issues) return second ?? first;
          // Where both forms fail, the client hears of the one that the schema seems to want.
          const issues = second.issues.flatMap((issue) => {
            const asText = asLists.has(fieldOf(issue)) ? refused.get(fieldOf(issue)) : undefined;
            return !asText || asText.some(({ message }) => /\barray\b/i.test(message))
              ? issue
              : asText;
          });
          return { issues: [...new Set(issues)] };
        },
      );
    },
  );
}
