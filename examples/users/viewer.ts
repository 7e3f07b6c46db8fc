// A page on which a person can read and try an API: Swagger UI, served from its npm package.
import { Group, html, Response, Route } from "@amoeba/amoeba";
import script from "swagger-ui-dist/swagger-ui-bundle.js" with { type: "text" };
import styles from "swagger-ui-dist/swagger-ui.css" with { type: "text" };

/** Serves the page at `/docs`, for the document at `url`. It takes no turn. */
export function viewer(title: string, url: string): Group {
  const page = html`
    <!DOCTYPE html>
    <html lang="en">
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>${title}</title>
      <link rel="icon" href="data:,">
      <link rel="stylesheet" href="/docs/viewer.css">
      <div id="api" data-url="${url}"></div>
      <script src="/docs/viewer.js"></script>
    </html>
  `;
  const start =
    `SwaggerUIBundle({ dom_id: "#api", url: document.querySelector("#api").dataset.url })`;
  const always = (path: string, response: Response) =>
    Route.concurrent("GET", path, () => response);
  return new Group()
    .route(always("/docs", Response.ok(page)))
    .route(always("/docs/viewer.css", new Response().body(styles, "text/css; charset=utf-8")))
    .route(
      always(
        "/docs/viewer.js",
        new Response().body(`${script}\n;${start}`, "text/javascript; charset=utf-8"),
      ),
    );
}
