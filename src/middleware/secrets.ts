// Fixed secrets, and a comparison whose time says nothing about them.
import { quote } from "../runtime/check.ts";

const ENCODER = new TextEncoder();
const BLOCK = 64;

/** Returns a secret that a client could send. No message ever shows it. */
export function checkSecret(action: string, name: string, secret: unknown): string {
  if (typeof secret !== "string" || secret.trim() === "") {
    const found = typeof secret === "string" ? "empty" : secret ? "not a string" : quote(secret);
    throw new TypeError(
      `Cannot ${action}: ${name} is ${found}; if it comes from an environment variable, set that`,
    );
  }
  // A secret that is read from a file comes with the file's byte order mark and line end.
  const clean = secret.replace(/^\uFEFF|[\r\n]+$/g, "");
  if (!/\p{Cc}/u.test(clean)) return clean;
  throw new TypeError(`Cannot ${action}: ${name} has a line break or a control character in it`);
}

/** Makes a function that gives the index of the secret that equals a guess, or -1. */
export function secretFinder(secrets: readonly string[]): (guess: string) => number {
  const encoded = secrets.map((secret) => ENCODER.encode(secret.normalize()));
  const longest = encoded.reduce((most, { length }) => Math.max(most, length), 0);
  // All are compared at one width, so that neither a length nor a matching prefix shows.
  const width = Math.ceil(longest / BLOCK) * BLOCK;
  const pad = (bytes: Uint8Array) => {
    const padded = new Uint8Array(width);
    padded.set(bytes.subarray(0, width));
    return { padded, length: bytes.length };
  };
  const known = encoded.map(pad);

  return (text) => {
    // Normalising is quadratic in a run of accents. What is cut here is too long to match anyway.
    const guess = pad(ENCODER.encode(text.slice(0, width * 4).normalize()));
    let found = -1;
    known.forEach(({ padded, length }, index) => {
      let difference = length ^ guess.length;
      for (let i = 0; i < width; i++) difference |= padded[i] ^ guess.padded[i];
      if (difference === 0) found = index;
    });
    return found;
  };
}
