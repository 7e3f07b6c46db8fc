// The page, and the files that it loads. As imports, they need no permission to read.
import { Group, type Html, html, Response } from "@amoeba/amoeba";
import type { Poll } from "./poll.ts";
import icon from "./public/icon.svg" with { type: "text" };
import live from "./public/live.js" with { type: "text" };
import script from "./public/page.js" with { type: "text" };
import style from "./public/page.css" with { type: "text" };

/** The routes of the page's files. */
export const assets: Group = new Group()
  .route("GET", "/icon.svg", () => Response.ok().body(icon, "image/svg+xml"))
  .route("GET", "/live.js", () => Response.ok().body(live, "text/javascript; charset=utf-8"))
  .route("GET", "/page.js", () => Response.ok().body(script, "text/javascript; charset=utf-8"))
  .route("GET", "/page.css", () => Response.ok().body(style, "text/css; charset=utf-8"));

/** The page for a voter with this choice. Its URLs are relative, so a proxy may add a prefix. */
export function renderPage(poll: Poll, choice: number | null): Html {
  const options = poll.options.map(({ id, label }) =>
    html`
      <li>
        <button type="button" value="${id}" aria-pressed="${String(id === choice)}">
          <span class="mark"></span>
          <span class="label"><bdi>${label}</bdi></span>
          <span class="votes"></span>
          <span class="share"></span>
          <span class="bar"></span>
        </button>
      </li>
    `
  );
  return html`
    <!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta name="color-scheme" content="light dark">
        <title>${poll.question}</title>
        <link rel="icon" href="icon.svg">
        <link rel="stylesheet" href="page.css">
        <script type="module" src="page.js"></script>
      </head>
      <body>
        <main data-tag="${poll.tag}" data-results="${JSON.stringify(poll.results())}">
          <header>
            <p id="connection" role="status">Connecting</p>
            <p id="total"></p>
          </header>
          <div dir="auto">
            <h1 id="question">${poll.question}</h1>
            <ul aria-labelledby="question">${options}</ul>
          </div>
          <p id="error" role="alert"></p>
          <p id="hint" role="status"></p>
          <noscript>Voting needs JavaScript. <a href="poll">See the results.</a></noscript>
        </main>
      </body>
    </html>
  `;
}
