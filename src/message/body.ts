// What a response's body can be.
import { stringify } from "../json/stringify.ts";
import { quote } from "../runtime/check.ts";

/** JSON text that is ready to send, made by {@linkcode Json}. */
export interface Json {
  /** The text. */
  readonly text: string;
  /** Its media type. */
  readonly type: "application/json";
}

/** Markup that is ready to send, made by {@linkcode Html} or {@linkcode html}. */
export interface Html {
  /** The text. */
  readonly text: string;
  /** Its media type. */
  readonly type: "text/html; charset=utf-8";
}

/** A body that is sent as it is produced. It can be sent once. */
export type BodyStream = ReadableStream<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

/** A response's body: plain text, bytes, markup, JSON, or a stream. */
export type Body = string | Uint8Array | ArrayBuffer | Html | Json | BodyStream;

/** Behind `Json` and `Html`. Being a class, it cannot be imitated by data from a client. */
export class TypedText<Type extends string = string> {
  constructor(readonly text: string, readonly type: Type) {}

  toString(): string {
    return this.text;
  }

  toJSON(): unknown {
    if (this.type !== "application/json") return this.text;
    throw new TypeError("Cannot put Json(…) inside other JSON: pass the value itself");
  }
}

/**
 * A JSON body from a `JsonValue`, an `IntoJson` or plain data, nested in any mix. It is encoded at
 * once, so later turns cannot change it.
 */
export function Json(value: unknown): Json {
  return new TypedText(stringify(value), "application/json");
}

/** An HTML body from text that you trust. Nothing is escaped: for that, use {@linkcode html}. */
export function Html(trustedText: string): Html {
  if (typeof trustedText !== "string") {
    throw new TypeError(`Cannot make Html of ${quote(trustedText)}: expected a string`);
  }
  return new TypedText(trustedText, "text/html; charset=utf-8");
}

const ENTITIES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

function markup(value: unknown): string {
  if (value === null || value === undefined || value === false) return "";
  if (Array.isArray(value)) return value.map(markup).join("");
  if (value instanceof TypedText && value.type !== "application/json") return value.text;
  return String(value).replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/**
 * A template tag that escapes what is interpolated, for element text and quoted attributes. `Html`
 * is kept as it is, arrays are joined, and null, undefined and false leave nothing.
 *
 * ```ts
 * import { html } from "@amoeba/amoeba";
 *
 * const list = html`<ul>${["fish & chips"].map((dish) => html`<li>${dish}</li>`)}</ul>`;
 * ```
 */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  if (!Array.isArray(strings)) {
    throw new TypeError("Cannot call html(…): use it as a template tag, or use Html(trustedText)");
  }
  // A tag is given undefined for text that a plain template would refuse as a syntax error.
  const broken = strings.indexOf(undefined);
  if (broken !== -1) {
    const text = quote((strings as TemplateStringsArray).raw[broken]);
    throw new SyntaxError(
      `Cannot make html of ${text}: an escape is not valid; double the backslash`,
    );
  }
  return Html(strings.reduce((text, next, i) => text + markup(values[i - 1]) + next));
}
