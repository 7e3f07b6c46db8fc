// A voter is a browser, known by a random id. The page hands it out in one cookie, and a vote pins
// it in another: so a second tab whose page arrives late cannot replace an id that has voted.
import type { Request, Response } from "@amoeba/amoeba";

const COOKIES = ["poll_voter", "poll_visitor"] as const;
const ID = /^[\da-f]{12}-[\da-f-]{36}$/;
const YEAR_IN_SECONDS = 365 * 24 * 60 * 60;

/** The voter that a request names; null without a cookie, or with one that we cannot have set. */
export function voterOf(req: Request): string | null {
  return COOKIES.map((name) => req.cookie(name) ?? "").find((id) => ID.test(id)) ?? null;
}

/** It starts with the time, so that new voters share the last page of the table, however long. */
export function newVoter(): string {
  return `${Date.now().toString(16).padStart(12, "0")}-${crypto.randomUUID()}`;
}

/** Sets a cookie. It is `HttpOnly` and `SameSite=Lax`, and `Secure` only over HTTPS. */
export function remember(res: Response, name: typeof COOKIES[number], voter: string): Response {
  return res.cookie(name, voter, { maxAge: YEAR_IN_SECONDS });
}
