/** Text that breaks the grammar of a URI, or of one of its components. */
export class UriSyntaxError extends SyntaxError {
  /** Always `"UriSyntaxError"`. */
  override readonly name: string = "UriSyntaxError";
  /** Where the text goes wrong, from 0. It is the text's length if the text ends too early. */
  readonly index: number;
  /** What could have stood there, in words. */
  readonly expected: string;

  /** Makes an error with a finished message. */
  constructor(message: string, details: { index: number; expected: string }) {
    super(message);
    this.index = details.index;
    this.expected = details.expected;
  }
}

/** A scanner's refusal. It is returned, not thrown, so that `tryParse` pays for no stack trace. */
export class Fault {
  constructor(readonly index: number, readonly expected: string) {}

  /** The error for a failed action, such as `parse URI`, on the text that was scanned. */
  toError(action: string, text: string): UriSyntaxError {
    const { index, expected } = this;
    return new UriSyntaxError(
      `Cannot ${action} ${quote(text, index)}: at index ${index}, ` +
        `found ${describeCharacter(text, index)} but expected ${expected}`,
      this,
    );
  }
}

const QUOTE_RADIUS = 60;

/** Quotes text for a message: on one line, and only the part around an index if it is long. */
export function quote(text: string, index = 0): string {
  const start = Math.max(0, index - QUOTE_RADIUS);
  const end = start + 2 * QUOTE_RADIUS;
  const excerpt = (start > 0 ? "…" : "") + text.slice(start, end) + (end < text.length ? "…" : "");
  return JSON.stringify(excerpt);
}

/** Names a value of the wrong type for a message. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return `an instance of ${value.constructor?.name ?? "Object"}`;
}

function describeCharacter(text: string, index: number): string {
  const code = text.codePointAt(index);
  if (code === undefined) return "the end";
  if (code >= 0x20 && code < 0x7f) return JSON.stringify(text[index]);
  return `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
}
