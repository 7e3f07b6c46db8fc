// Checks of option objects, so that a misspelt or senseless option fails at once instead of
// silently leaving a default in force. `action` completes "Cannot …", as in "create server".

const MAX_QUOTED = 300;

/** A value as it is quoted in a message. */
export function quote(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > MAX_QUOTED ? `${value.slice(0, MAX_QUOTED)}…` : value);
  }
  return Deno.inspect(value, { depth: 0, compact: true, breakLength: Infinity }).slice(0, 80);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length];
}

/** The known name that `key` is most likely a misspelling of, if any. */
function nearest(key: string, known: readonly string[]): string | undefined {
  const distances = known.map((name) => editDistance(name.toLowerCase(), key.toLowerCase()));
  const least = Math.min(...distances);
  return least <= Math.min(2, key.length / 2) ? known[distances.indexOf(least)] : undefined;
}

/** Throws unless `options` is an object whose keys are all `known`. */
export function checkOptions(action: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`Cannot ${action}: the options must be an object, found ${quote(options)}`);
  }
  for (const key of Object.keys(options)) {
    if (known.includes(key)) continue;
    const near = nearest(key, known);
    const fix = near ? `did you mean "${near}"?` : `the options are ${known.join(", ")}`;
    throw new TypeError(`Cannot ${action}: unknown option ${quote(key)}; ${fix}`);
  }
}

/** Returns `value` if it is a number of at least `min`; `Infinity` is allowed. */
export function checkNumber(action: string, name: string, value: unknown, min: number): number {
  if (typeof value === "number" && value >= min) return value;
  const Failure = typeof value === "number" ? RangeError : TypeError;
  throw new Failure(
    `Cannot ${action}: ${name} must be a number of at least ${min}, found ${quote(value)}`,
  );
}

/** An option that is a list, or one text with commas or spaces, as an environment variable is. */
export function listOf(action: string, name: string, value: unknown): string[] {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (items.every((item) => typeof item === "string")) {
    return items.flatMap((item) => item.split(/[\s,]+/)).filter(Boolean);
  }
  throw new TypeError(`Cannot ${action}: ${name} must be a list of strings, found ${quote(value)}`);
}
