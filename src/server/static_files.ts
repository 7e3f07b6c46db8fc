import { explain, localPath, paths } from "../files/disk.ts";
import { isServable } from "../files/folder.ts";
import { answerFrom, hasPath, type Site } from "../files/site.ts";
import { checkField } from "../http/syntax.ts";
import { Route, withEndpoint } from "../routing/route.ts";
import { checkOptions, quote } from "../runtime/check.ts";

/** Options of {@linkcode staticFiles}. */
export interface StaticFilesOptions {
  /** The name of the page that stands for its folder, or null for none. Default `"index.html"`. */
  index?: string | null;
  /** A single-page app's page, relative to the root. It is sent where a page is not found. */
  fallback?: string | null;
  /**
   * The `Cache-Control` header, or a function that gives it for a file's path below the root, such
   * as `"assets/app.js"`. Default `"no-cache"`: browsers keep a copy and ask if it has changed.
   */
  cacheControl?: string | ((path: string) => string);
}

const ACTION = "serve static files";

/**
 * A route that serves the folder `root` under `prefix`, outside the turn. Nothing outside the
 * folder and no dotfile is served. It needs `--allow-read` for the folder, which must exist.
 *
 * ```ts
 * import { Server, staticFiles } from "@amoeba/amoeba";
 *
 * await new Server("127.0.0.1:3000", {}).route(staticFiles("/assets", "./public")).run();
 * ```
 */
export function staticFiles(
  prefix: string,
  root: string | URL,
  options: StaticFilesOptions = {},
): Route<unknown> {
  if (typeof prefix !== "string" || prefix[0] !== "/" || prefix.includes("/*")) {
    throw new TypeError(
      `Cannot ${ACTION} under ${quote(prefix)}: the prefix must start with "/" and have no ` +
        `wildcard, as in staticFiles("/assets", "./public")`,
    );
  }
  checkOptions(ACTION, options, ["index", "fallback", "cacheControl"]);
  const site: Site = {
    index: checkIndex(options),
    fallback: checkFallback(options),
    cacheControl: checkCacheControl(options),
    root: checkRoot(root),
  };
  const pattern = `${prefix.replace(/\/$/, "")}/*path` as "/*path";
  const route = Route.concurrent(
    "GET",
    pattern,
    (_turn, req) => answerFrom(site, req, req.params.path),
  );
  return withEndpoint(route, {
    body: "unread",
    has: (req, params) => hasPath(site, req, params.path),
  });
}

function checkRoot(root: string | URL): string {
  // An empty path, as from an unset variable, would publish the working directory.
  if (root === "") throw new TypeError(`Cannot ${ACTION} from "": name a folder, such as "."`);
  const path = paths().resolve(localPath(`${ACTION} from`, root));
  try {
    if (Deno.statSync(path).isDirectory) return path;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw explain(error, path);
    throw new Deno.errors.NotFound(`Cannot ${ACTION} from ${quote(path)}: there is no such folder`);
  }
  throw new TypeError(
    `Cannot ${ACTION} from ${quote(path)}: it is not a folder; for one file, use Response.file`,
  );
}

function checkIndex({ index = "index.html" }: StaticFilesOptions): string | null {
  if (index === null || (typeof index === "string" && isServable(index))) return index;
  throw new TypeError(
    `Cannot ${ACTION}: index must be a file name such as "index.html", or null, ` +
      `found ${quote(index)}`,
  );
}

function checkFallback({ fallback = null }: StaticFilesOptions): string[] | null {
  if (fallback === null) return null;
  const names = typeof fallback === "string" && fallback.replace(/^\.?\//, "").split("/");
  if (names && names.every(isServable)) return names;
  throw new TypeError(
    `Cannot ${ACTION}: fallback must be a path below the root such as "index.html", ` +
      `found ${quote(fallback)}`,
  );
}

function checkCacheControl({ cacheControl }: StaticFilesOptions): Site["cacheControl"] {
  if (cacheControl === undefined) return null;
  if (typeof cacheControl === "function") return cacheControl;
  if (typeof cacheControl !== "string") {
    throw new TypeError(
      `Cannot ${ACTION}: cacheControl must be a header value such as "max-age=3600", or a ` +
        `function, found ${quote(cacheControl)}`,
    );
  }
  checkField("Cache-Control", cacheControl);
  return () => cacheControl;
}
