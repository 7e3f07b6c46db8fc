// The routes. Each handler is a transaction, and its answer leaves once that is on disk.
import { EventChannel, HttpError, Json, type Request, Response, Server } from "@amoeba/amoeba";
import { csrf, securityHeaders } from "@amoeba/amoeba/middleware";
import type { SqlTransactions } from "@amoeba/amoeba/sql";
import { assets, renderPage } from "./page.ts";
import type { Poll } from "./poll.ts";
import { newVoter, remember, voterOf } from "./voter.ts";

/** What the handlers share. */
export interface Context {
  readonly poll: Poll;
  readonly transactions: SqlTransactions;
  readonly events: EventChannel;
  /** The results that listeners heard last. */
  announced: string;
}

const POLICY = `default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';
  connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;

/** How often to look for votes that another process has written to the same file. */
const WATCH_INTERVAL = 500;

/** Gives the results, and has them sent to listeners after the commit if they are news. */
function announce(ctx: Context): Json {
  const results = Json(ctx.poll.results());
  ctx.transactions.afterCommit(() => {
    if (results.text !== ctx.announced) ctx.events.send(results);
    ctx.announced = results.text;
  });
  return results;
}

/** A cookie is set here, before any vote, so that all clicks and tabs are one voter. */
function showPage({ poll }: Context, req: Request): Response {
  const voter = voterOf(req) ?? newVoter();
  return remember(Response.ok(renderPage(poll, poll.choiceOf(voter))), "poll_visitor", voter);
}

function vote(ctx: Context, req: Request): Response {
  const { poll } = ctx;
  // The page sends this header, and other clients need not.
  const tag = req.headers.get("poll-tag");
  if (tag !== null && tag !== poll.tag) {
    throw new HttpError(409, "the poll has changed; reload the page");
  }
  const option = req.json({ fromJson: (json) => json.integer("option") });
  const ids = poll.options.map(({ id }) => id);
  if (!ids.includes(option)) {
    throw new HttpError(422, `this poll has no option ${option}; it has ${ids.join(", ")}`);
  }

  const known = voterOf(req), voter = known ?? newVoter();
  // A browser that keeps no cookie would count anew with each click. The page tries once more.
  if (tag !== null && known === null) {
    const detail = "this poll needs cookies; allow them for this site";
    return remember(new Response().status(428).body(Json({ detail })), "poll_visitor", voter);
  }
  poll.vote(voter, option);
  return remember(Response.ok(announce(ctx)), "poll_voter", voter);
}

/**
 * A proxy that rewrites `Host` makes our own page's `Origin` look foreign. Browsers let no other
 * origin add a header such as `Poll-Tag`, so with it the origin need not be judged.
 */
function trustOwnPage(_ctx: Context, req: Request): Request {
  return req.headers.has("poll-tag") ? req.with({ headers: { origin: null } }) : req;
}

/** The server of a poll. */
export function pollServer(
  address: string,
  poll: Poll,
  transactions: SqlTransactions,
): Server<Context> {
  const events = new EventChannel();
  const context: Context = { poll, transactions, events, announced: "" };
  const server = new Server(address, context, { transactions, bodyLimit: 1024 })
    .middleware(securityHeaders({
      contentSecurityPolicy: POLICY,
      // These two are for HTTPS, and a team's network may have none.
      crossOriginOpenerPolicy: null,
      strictTransportSecurity: null,
    }))
    .middleware({ after: (_ctx, _req, res) => res.header("Cache-Control", "no-store") })
    .middleware("POST", "/vote", trustOwnPage)
    .middleware(csrf())
    .route("GET", "/", showPage)
    .route("GET", "/poll", (ctx) => Response.ok(Json(ctx.poll.results())))
    .route("GET", "/events", (ctx) => Response.events(ctx.events, { first: announce(ctx) }))
    .route("POST", "/vote", vote)
    .mount("/", assets);

  Deno.unrefTimer(setInterval(() => {
    // The server logs a failed transaction, and the next look makes up for it.
    if (events.listeners > 0) server.turn(announce).catch(() => {});
  }, WATCH_INTERVAL));
  return server;
}
