// JsonValue to compact text.
import { describe } from "./errors.ts";
import { isJsonValue, MAX_DEPTH } from "./node.ts";
import type { JsonValue } from "./value.ts";

/**
 * Encodes a value without white space. A float keeps a fraction or an exponent (`1.0`), so that it
 * decodes as a float again.
 *
 * @throws {RangeError} If the value is nested more than 512 deep, which no `decodeJson` would read.
 */
export function encodeJson(value: JsonValue): string {
  return encode(value, 0);
}

// deno-lint-ignore no-control-regex
const NEEDS_ESCAPE = /["\\\x00-\x1f\ud800-\udfff]/;

/** A string as a JSON literal. */
export function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : '"' + text + '"';
}

function encode(json: JsonValue, depth: number): string {
  if (!isJsonValue(json)) {
    throw new TypeError(
      `Cannot encode ${describe(json)} as JSON: build it with a JsonValue constructor`,
    );
  }
  switch (json.kind) {
    case "string":
    case "char":
      return quote(json.value);
    case "float":
      return encodeFloat(json.value);
    case "list": {
      if (depth === MAX_DEPTH) throw tooDeep();
      const items = json.value;
      let text = "[";
      for (let i = 0; i < items.length; i++) {
        if (i > 0) text += ",";
        text += encode(items[i], depth + 1);
      }
      return text + "]";
    }
    case "object": {
      if (depth === MAX_DEPTH) throw tooDeep();
      const fields = json.value;
      let text = "{";
      for (let i = 0; i < fields.length; i++) {
        if (i > 0) text += ",";
        text += quote(fields[i][0]) + ":" + encode(fields[i][1], depth + 1);
      }
      return text + "}";
    }
    default:
      return String(json.value);
  }
}

function encodeFloat(value: number): string {
  // From 1e21 on, JavaScript writes an exponent.
  if (!Number.isInteger(value) || Math.abs(value) >= 1e21) return String(value);
  return Object.is(value, -0) ? "-0.0" : `${value}.0`;
}

function tooDeep(): RangeError {
  return new RangeError(
    `Cannot encode JSON: the value is nested more than ${MAX_DEPTH} deep, or contains itself`,
  );
}
