import { decodeJson } from "./decode.ts";
import type { JsonValue } from "./value.ts";

/** Parses JSON text into plain data. Throws what `decodeJson` throws. */
export function parsePlain(text: string): unknown {
  return toPlain(decodeJson(text));
}

function toPlain(json: JsonValue): unknown {
  switch (json.kind) {
    case "uint":
    case "int": {
      const number = Number(json.value);
      return Number.isSafeInteger(number) ? number : json.value;
    }
    case "list":
      return json.value.map(toPlain);
    case "object":
      // Unlike assignment, fromEntries makes `__proto__` an own property.
      return Object.fromEntries(json.value.map(([key, value]) => [key, toPlain(value)]));
    default:
      return json.value;
  }
}
