// A buyer is a browser, known by a secret in a cookie. Seats, which everyone sees, name its digest.
import { createHash } from "node:crypto";
import { type Hooks, type Request, RequestKey } from "@amoeba/amoeba";

const SECRET = new RequestKey<string>("buyer's secret");

export const buyers: Hooks = {
  head: (req) => req.set(SECRET, req.cookie("buyer") || crypto.randomUUID()),
  send(req, res) {
    // With pages alone, since a late image could otherwise replace a secret that holds seats.
    const isPage = res.headers.get("content-type")?.startsWith("text/html");
    if (isPage && !req.cookie("buyer")) {
      res.cookie("buyer", req.get(SECRET), { maxAge: 365 * 86_400 });
    }
  },
};

export function buyerOf(req: Request<unknown>): string {
  return createHash("sha256").update(req.require(SECRET)).digest("base64url").slice(0, 22);
}
