import { HttpError } from "../http/http_error.ts";
import { quote } from "../runtime/check.ts";

/** One member of a `Transfer-Encoding` list. */
export interface TransferCoding {
  /** The coding's name, in lower case. */
  readonly name: string;
  /** Its parameters in order: names in lower case, values unquoted. */
  readonly parameters: readonly (readonly [name: string, value: string])[];
}

// RFC 9110 §5.6.2 and §5.6.4, as regular expression source.
export const TOKEN_SOURCE = "[!#$%&'*+\\-.^_`|~0-9A-Za-z]+";
export const QUOTED_SOURCE = '"(?:[\\t !#-\\[\\]-~\\x80-\\xff]|\\\\[\\t -~\\x80-\\xff])*"';

const SEPARATORS = /[ \t,]*/y;
const NAME = new RegExp(`(${TOKEN_SOURCE})[ \\t]*`, "y");
const PARAMETER = new RegExp(
  `;[ \\t]*(${TOKEN_SOURCE})[ \\t]*=[ \\t]*(${TOKEN_SOURCE}|${QUOTED_SOURCE})[ \\t]*`,
  "y",
);

function unquote(value: string): string {
  return value[0] === '"' ? value.slice(1, -1).replace(/\\(.)/g, "$1") : value;
}

/**
 * Parses a `Transfer-Encoding` value (RFC 9112 §6.1) into its codings, in the order in which they
 * were applied. A malformed one throws a 400 `HttpError`.
 */
export function parseTransferEncoding(value: string): TransferCoding[] {
  if (typeof value !== "string") {
    throw new TypeError(`Cannot parse Transfer-Encoding ${quote(value)}: expected a string`);
  }
  let index = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = index;
    const match = pattern.exec(value);
    if (match !== null) index = pattern.lastIndex;
    return match;
  };
  const codings: TransferCoding[] = [];
  for (take(SEPARATORS); index < value.length; take(SEPARATORS)) {
    const name = take(NAME)?.[1].toLowerCase();
    const parameters: [string, string][] = [];
    for (let match; name !== undefined && (match = take(PARAMETER)) !== null;) {
      parameters.push([match[1].toLowerCase(), unquote(match[2])]);
    }
    if (name === undefined || (index < value.length && value[index] !== ",")) {
      throw new HttpError(400, `Transfer-Encoding is malformed at index ${index}`);
    }
    codings.push({ name, parameters });
  }
  return codings;
}
