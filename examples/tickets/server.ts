// The front page, where shows are created and listed, and the shows' cells under it.
import { HttpError, Response, Route, Server, staticFiles } from "@amoeba/amoeba";
import { Cells } from "@amoeba/amoeba/cells";
import { csrf, securityHeaders } from "@amoeba/amoeba/middleware";
import { buyers } from "./buyer.ts";
import { errorPage, frontPage, type Listing, MAX_TITLE } from "./pages.ts";
import { createShows, type Options } from "./shows.ts";

const POLICY = `default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';
  connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'`;

/** U+2800 is the blank of Braille. */
const VISIBLE = /[^ \u2800\p{Default_Ignorable_Code_Point}]/u;

function readTitle(value: FormDataEntryValue | null): string {
  const title = typeof value === "string" ? value.replace(/[\s\p{Cc}]+/gu, " ").trim() : "";
  if (VISIBLE.test(title) && title.length <= MAX_TITLE) return title;
  throw new HttpError(422, `Give the show a title of up to ${MAX_TITLE} characters.`);
}

export function boxOffice(address: string, options: Options): Server<null> {
  const shows = createShows(options);
  const lists = new Cells("lists", { store: options.store, state: (): Listing[] => [] });

  return new Server(address, null, {
    bodyLimit: 4096,
    onError: (error, req) =>
      req?.headers.get("accept")?.includes("text/html")
        ? new Response().body(errorPage(error.message))
        : null,
  })
    .middleware(securityHeaders({ contentSecurityPolicy: POLICY }))
    .middleware(csrf())
    .middleware(buyers)
    .route(staticFiles("/assets", new URL("./public", import.meta.url)))
    .route(Route.concurrent("GET", "/", async () => {
      return Response.ok(frontPage(await lists.turn("latest", (list) => list.state)));
    }))
    .route(Route.concurrent("POST", "/shows", async (_turn, req) => {
      const title = readTitle((await req.form()).get("title")), id = crypto.randomUUID();
      await shows.turn(id, (show) => show.state.title = title);
      await lists.turn(
        "latest",
        (list) => list.state = [{ id, title }, ...list.state.slice(0, 19)],
      );
      return Response.redirect(`/shows/${id}`, 303);
    }))
    .mount("/shows/:show", shows);
}
