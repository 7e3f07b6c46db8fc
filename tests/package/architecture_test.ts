import { assert, assertEquals } from "@std/assert";
import { ROOT } from "../support/program.ts";

const HTTP = ["runtime", "json", "uri", "http"];
const MESSAGE = [...HTTP, "body", "turns", "message"];
const CORE = [...MESSAGE, "http1", "routing", "turns", "net", "files", "events", "pipeline"];

/** The folders of src/ that each may import from, as docs/architecture.md lists them. */
const MAY_IMPORT = {
  runtime: [],
  json: [],
  uri: [],
  http: HTTP,
  body: HTTP,
  turns: HTTP,
  message: MESSAGE,
  http1: MESSAGE,
  routing: MESSAGE,
  net: [...MESSAGE, "http1"],
  files: MESSAGE,
  events: [...MESSAGE, "turns"],
  websocket: [...HTTP, "http1"],
  sockets: [...MESSAGE, "http1", "routing", "net", "events", "websocket"],
  pipeline: [...CORE, "sockets"],
  descriptors: [...MESSAGE, "net"],
  server: [...CORE, "descriptors"],
  middleware: [...HTTP, "routing", "mod.ts"],
  openapi: ["runtime", "body", "routing", "mod.ts"],
  sql: ["runtime", "turns", "mod.ts"],
  stores: ["runtime", "sql"],
  cells: [...CORE, "stores"],
};

const IMPORT = /^(?:import|export) (type )?[^;"]*from "([^"]+)";|^[^*/\n]*\bimport\("([^"]+)"\)/gm;

/** By path from the root, the file's imports: `{ target, typeOnly }`. */
const files = new Map();
for (const { name: folder } of Deno.readDirSync(`${ROOT}src`)) {
  for (const { name } of Deno.readDirSync(`${ROOT}src/${folder}`)) {
    const path = `src/${folder}/${name}`;
    const matches = [...Deno.readTextFileSync(ROOT + path).matchAll(IMPORT)];
    files.set(
      path,
      matches.map(([, type, fixed, dynamic]) => {
        const specifier = fixed ?? dynamic;
        const resolved = new URL(specifier, `file:///${path}`).pathname.slice(1);
        return { target: specifier[0] === "." ? resolved : specifier, typeOnly: !!type };
      }),
    );
  }
}

const partOf = (path) => path.startsWith("src/") ? path.split("/")[1] : path;

Deno.test("imports follow the architecture's direction, and reach no package", () => {
  assert(files.get("src/server/server.ts").some(({ target }) => target === "src/routing/group.ts"));
  const strays = [...files].flatMap(([path, imports]) => {
    const allowed = [partOf(path), ...MAY_IMPORT[partOf(path)]];
    return imports
      .filter(({ target }) => !target.startsWith("node:") && !allowed.includes(partOf(target)))
      .map(({ target }) => `${path} imports ${target}`);
  });
  assertEquals(strays, []);
});

Deno.test("no file depends on itself at run time", () => {
  const clear = new Set();
  const visit = (path, trail) => {
    assert(!trail.includes(path), `a cycle: ${[...trail, path].join(" > ")}`);
    if (clear.has(path)) return;
    for (const { target, typeOnly } of files.get(path) ?? []) {
      if (!typeOnly) visit(target, [...trail, path]);
    }
    clear.add(path);
  };
  for (const path of files.keys()) visit(path, []);
});
