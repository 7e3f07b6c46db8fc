// A listener keeps one small exchange for as long as it lives. When the last object of a shape is
// collected, V8 drops the optimised code that knew the shape, so after each quiet spell the server
// would start again at half its speed.
import type { Response } from "../message/response.ts";
import type { Intake } from "./intake.ts";

const MAX_BODY = 4 * 1024;

/** What to keep of an exchange, or null if that would hold a stream or a large body. */
export function specimenOf(request: Intake, response: Response): object | null {
  const sent = response.content ?? "";
  const small = typeof sent === "string" && sent.length <= MAX_BODY &&
    request.upload === null && (request.incoming.body?.length ?? 0) <= MAX_BODY;
  return small ? [request, response] : null;
}
