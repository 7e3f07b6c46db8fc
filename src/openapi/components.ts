// The document's named schemas. A converted schema refers to itself and to its own `$defs`, which
// means something else once it is inside a document, so those move to `components.schemas`.
import { convert, isObject, type JsonSchema, mapRefs, type Side } from "./json_schema.ts";

const PREFIX = "#/components/schemas/";
const LOCAL_REF = /^#(?:\/(?:\$defs|definitions)\/([^/]*))?(\/.*)?$/s;

/** The names that zod and valibot make up for a recursive schema that has none. */
const MADE_UP = /^(?:__schema)?\d+$/;

/** A schema on its way to a name. */
interface Definition {
  readonly schema: unknown;
  readonly wanted: string;
  attempt: number;
}

/** What `Components.add` needs to know about a schema's use. */
export interface Use {
  readonly side: Side;
  /** Completes "Cannot describe …". */
  readonly place: string;
  /** The name for a recursive schema that has none. */
  readonly name: string;
}

function nameOf({ wanted, attempt }: Definition, side: Side): string {
  // OpenAPI 3.1 §4.8.7.1 allows no other characters.
  const base = wanted.replace(/[^\w.-]+/g, "_") || "_";
  if (attempt === 0) return base;
  if (side === "output") return `${base}${attempt + 1}`;
  return `${base}Input${attempt === 1 ? "" : attempt}`;
}

/** The key of `$defs` in a pointer (RFC 6901 §6), which some libraries do not percent-encode. */
function lookUp(definitions: Map<string, Definition>, token: string): Definition | undefined {
  const find = (text: string) => definitions.get(text.replaceAll("~1", "/").replaceAll("~0", "~"));
  try {
    return find(token) ?? find(decodeURIComponent(token));
  } catch {
    return undefined;
  }
}

export class Components {
  readonly #libraryOptions: object | undefined;
  readonly #named = new Map<string, { schema: unknown; text: string }>();
  readonly #converted = { input: new Map<unknown, unknown>(), output: new Map<unknown, unknown>() };

  constructor(libraryOptions: object | undefined) {
    this.#libraryOptions = libraryOptions;
  }

  get schemas(): Record<string, unknown> {
    return Object.fromEntries(Array.from(this.#named, ([name, { schema }]) => [name, schema]));
  }

  /** The JSON Schema to put where a library's schema is used. */
  add(schema: unknown, use: Use): unknown {
    const converted = this.#converted[use.side];
    if (!converted.has(schema)) {
      const json = convert(schema, use.side, use.place, this.#libraryOptions);
      converted.set(schema, this.addJson(json, use));
    }
    return converted.get(schema);
  }

  /** The same for a JSON Schema. */
  addJson({ $defs, definitions: older, ...body }: JsonSchema, use: Use): unknown {
    const definitions = new Map<string, Definition>();
    for (const [key, schema] of Object.entries({ ...older as object, ...$defs as object })) {
      definitions.set(key, { schema, wanted: MADE_UP.test(key) ? use.name : key, attempt: 0 });
    }
    const root: Definition = { schema: body, wanted: use.name, attempt: 0 };
    const pending = new Set(definitions.values());
    const relocate = (ref: string) => {
      const match = LOCAL_REF.exec(ref);
      if (match === null) return ref;
      const target = match[1] === undefined ? root : lookUp(definitions, match[1]);
      if (target === undefined) {
        throw new TypeError(`Cannot describe ${use.place}: its $ref "${ref}" leads nowhere`);
      }
      pending.add(target);
      return PREFIX + nameOf(target, use.side) + (match[2] ?? "");
    };
    mapRefs(body, relocate);
    while (!this.#tryNames(pending, use.side, relocate));
    return pending.has(root) ? { $ref: relocate("#") } : mapRefs(body, relocate);
  }

  /**
   * Stores the definitions if each one's name is free or already means the same. Otherwise some get
   * their next name, which changes those that refer to them, so all must be tried again.
   */
  #tryNames(pending: Set<Definition>, side: Side, relocate: (ref: string) => string): boolean {
    const claimed = new Map<string, { schema: unknown; text: string }>();
    const clashing = [];
    for (const definition of pending) {
      const name = nameOf(definition, side);
      const schema = mapRefs(definition.schema, relocate);
      const text = JSON.stringify(schema);
      const taken = claimed.has(name) || (this.#named.get(name)?.text ?? text) !== text;
      if (taken) clashing.push(definition);
      else claimed.set(name, { schema, text });
    }
    for (const definition of clashing) definition.attempt++;
    if (clashing.length > 0) return false;
    for (const [name, entry] of claimed) this.#named.set(name, entry);
    return true;
  }

  /** The named schema that a schema refers to, or null. */
  target({ $ref }: JsonSchema): JsonSchema | null {
    if (typeof $ref !== "string" || !$ref.startsWith(PREFIX)) return null;
    const schema = this.#named.get($ref.slice(PREFIX.length))?.schema;
    return isObject(schema) ? schema : null;
  }
}
