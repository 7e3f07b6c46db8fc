// A folder as a web site: which file, redirect or refusal a request gets.
import { encodePath, searchOf } from "../http/target.ts";
import type { Request } from "../message/request.ts";
import { Response } from "../message/response.ts";
import { findEntry, namesOf } from "./folder.ts";
import { mediaTypeOf } from "./media_types.ts";
import { noSuchFile } from "./open_file.ts";

const HIDDEN_NAME = /(?:^|[/\\])\./;

/** A folder and the checked options for serving it. */
export interface Site {
  /** An absolute path. */
  readonly root: string;
  readonly index: string | null;
  /** The names that lead to the fallback page. */
  readonly fallback: readonly string[] | null;
  readonly cacheControl: ((path: string) => string) | null;
}

/** The file or redirect for a path that ends in `rest`; null if the folder has nothing there. */
async function findAnswer(site: Site, request: Request, rest: string): Promise<Response | null> {
  const { root, index } = site;
  const { path } = request;
  const names = namesOf(path, rest);
  if (names === null) return null;

  const entry = await findEntry(root, names);
  if (entry?.isFolder === false && !path.endsWith("/")) {
    if (names.at(-1) !== index) return fileResponse(site, names, entry.path);
    return redirect(request, path.slice(0, path.lastIndexOf("/") + 1));
  }
  if (!entry?.isFolder || index === null) return null;
  const page = await findEntry(root, [...names, index]);
  if (page?.isFolder !== false) return null;
  if (!path.endsWith("/")) return redirect(request, path + "/");
  return fileResponse(site, [...names, index], page.path);
}

/** Answers a request whose path ends in `rest`, the decoded part below the site's prefix. */
export async function answerFrom(site: Site, request: Request, rest: string): Promise<Response> {
  const answer = await findAnswer(site, request, rest);
  if (answer !== null) return answer;
  const { root, fallback } = site;
  if (fallback === null || HIDDEN_NAME.test(rest)) throw noSuchFile();
  const page = wantsPage(request, rest) ? await findEntry(root, fallback) : null;
  if (page?.isFolder !== false) throw noSuchFile({ Vary: "Accept" });
  return fileResponse(site, fallback, page.path).header("Vary", "Accept");
}

/**
 * Whether the site has a better claim to a path than the routes of other methods. The fallback has
 * one only on a browser's navigation: an app's `/login` page may share its path with `POST /login`.
 */
export async function hasPath(site: Site, request: Request, rest: string): Promise<boolean> {
  const navigates = request.method === "GET" &&
    request.headers.get("sec-fetch-mode") === "navigate";
  return (navigates && site.fallback !== null) || await findAnswer(site, request, rest) !== null;
}

function fileResponse(site: Site, names: readonly string[], path: string): Response {
  const name = names.join("/");
  // A link's target may have another extension, or none.
  const response = Response.file(path).header("Content-Type", mediaTypeOf(name));
  return site.cacheControl ? response.header("Cache-Control", site.cacheControl(name)) : response;
}

/** A missing script or a mistyped API call is better served by a 404 than by a page. */
function wantsPage({ headers }: Request, rest: string): boolean {
  const accept = headers.get("accept") ?? "*/*";
  const name = rest.split("/").findLast((name) => name !== "");
  return /text\/html/i.test(accept) || (accept === "*/*" && !name?.includes("."));
}

function redirect(request: Request, path: string): Response {
  // A browser would read what follows two slashes as a host.
  if (path.startsWith("//")) throw noSuchFile();
  return Response.redirect(encodePath(path) + searchOf(request.target), 301)
    .header("Cache-Control", "no-cache");
}
