// The option `idempotent`. A response is kept in the commit of the turn that made it, so that there
// is no moment at which the effect is stored and the answer is not.
import { Buffer } from "node:buffer";
import { CREDENTIAL_FIELDS } from "../http/credentials.ts";
import { HttpError } from "../http/http_error.ts";
import { discardBody } from "../message/body_source.ts";
import { incomingOf, type Request } from "../message/request.ts";
import { partsOf, Response } from "../message/response.ts";
import { settleWebBody, WebBody } from "../message/web_response.ts";
import type { Soon } from "../runtime/soon.ts";
import type { Draft } from "./draft.ts";
import { checkName } from "./names.ts";

const KEEP_MS = 24 * 60 * 60 * 1000;

type Scope = ((request: Request) => unknown) | null;

interface Kept {
  status: number;
  /** A third member marks a cookie that gets `Secure` over HTTPS. */
  headers: [name: string, value: string, secure?: true][];
  text?: string;
  base64?: string;
}

/** Bare, or a structured string (RFC 9651 §3.3.3). */
function nameOf(field: string): string {
  const quoted = /^"((?:[^"\\]|\\["\\])*)"$/.exec(field);
  if (quoted === null && field[0] === '"') {
    throw new HttpError(400, "the Idempotency-Key is not one quoted string");
  }
  return checkName("the Idempotency-Key", quoted?.[1].replace(/\\(.)/g, "$1") ?? field);
}

function callerOf(request: Request, scope: Scope): unknown {
  if (scope === null) {
    const { headers } = incomingOf(request).original;
    return [...CREDENTIAL_FIELDS].filter((name) => headers.has(name)).sort()
      .map((name) => [name, headers.get(name)]);
  }
  const caller = scope(request);
  if (["string", "number", "bigint"].includes(typeof caller)) return String(caller);
  // Taken as text, all such callers would be one, and get each other's answers.
  throw new TypeError(
    "Cannot tell who is calling: idempotent.scope must give a string or a number",
  );
}

function fingerprintOf(request: Request, scope: Scope): string {
  const { method, target, headers, body } = incomingOf(request).original;
  const hash = process.getBuiltinModule("node:crypto").createHash("sha256")
    .update(JSON.stringify([method, target, callerOf(request, scope)]));
  // A client that sends the same form again draws another boundary (RFC 2046 §5.1.1).
  const boundary = /^multipart\/.*?;\s*boundary="?([^";]+)/i.exec(
    headers.get("content-type") ?? "",
  );
  if (body !== null && boundary !== null) {
    hash.update(JSON.stringify(Buffer.from(body).toString("latin1").split(`--${boundary[1]}`)));
  } else if (body !== null) hash.update(body);
  return hash.digest("base64url");
}

function write(response: Response): string {
  const { fields, type, content } = partsOf(response);
  const kept: Kept = {
    status: response.statusCode,
    headers: fields.map(({ name, value, secureOverHttps }) =>
      secureOverHttps ? [name, value, true] : [name, value]
    ),
  };
  if (type !== null && !fields.some(({ name }) => name.toLowerCase() === "content-type")) {
    kept.headers.push(["Content-Type", type]);
  }
  if (typeof content === "string") kept.text = content;
  else if (content instanceof Uint8Array) kept.base64 = Buffer.from(content).toString("base64");
  else if (content !== null) {
    discardBody(response);
    throw new TypeError(
      "Cannot keep a stream or a file for an idempotent route: send text or bytes",
    );
  }
  return JSON.stringify(kept);
}

function read(text: string): Response {
  const { status, headers, text: content, base64 }: Kept = JSON.parse(text);
  const response = new Response().status(status), parts = partsOf(response);
  parts.fields = headers.map(([name, value, secure]) => ({
    name,
    value,
    secureOverHttps: !!secure,
  }));
  parts.content = base64 === undefined
    ? content ?? null
    : new Uint8Array(Buffer.from(base64, "base64"));
  return response.header("Idempotent-Replayed", "true");
}

export function answerOnce(
  draft: Draft,
  request: Request,
  scope: Scope,
  answer: () => Soon<Response>,
): Soon<Response> {
  const field = request.headers.get("idempotency-key");
  if (field === null) return answer();
  return replayOrRun(draft, nameOf(field), fingerprintOf(request, scope), answer);
}

async function replayOrRun(
  draft: Draft,
  name: string,
  fingerprint: string,
  answer: () => Soon<Response>,
): Promise<Response> {
  const earlier = await draft.reply(name);
  if (earlier?.fingerprint === fingerprint) return read(earlier.response);
  if (earlier !== null) {
    throw new HttpError(422, "this Idempotency-Key has been used for another request");
  }
  let response = await answer();
  const { content } = partsOf(response);
  if (content instanceof WebBody) response = await settleWebBody(response, content);
  if (draft.turn.timedOut) return response;
  const reply = {
    fingerprint,
    response: write(response),
    expires: draft.kind.store.now() + KEEP_MS,
  };
  (draft.delta.replies ??= new Map()).set(name, reply);
  return response;
}
