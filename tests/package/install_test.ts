import { assert, assertEquals } from "@std/assert";
import { createHash } from "node:crypto";
import config from "../../deno.json" with { type: "json" };
import { testWithPrograms } from "../support/needs.ts";
import { ROOT, startProgram } from "../support/program.ts";
import { pack, publishedFiles, succeed } from "./packing.ts";

const { name, version, exports } = config;

async function emptyProject() {
  const cwd = await Deno.makeTempDir();
  return { cwd, [Symbol.asyncDispose]: () => Deno.remove(cwd, { recursive: true }) };
}

const SERVICE = await Deno.readTextFile(new URL("./service.ts", import.meta.url));
const LOOPBACK = { hostname: "127.0.0.1", port: 0, onListen() {} };
/** Deno brings Node's types unless `lib` is given, as it is in a project that has pages too. */
const NO_NODE_TYPES = { lib: ["deno.ns", "dom", "dom.iterable", "dom.asynciterable", "esnext"] };

/** Sends one message on a socket, and gives the first that comes back. */
async function converse(url, message) {
  const socket = new WebSocket(url);
  let reply = null;
  socket.onopen = () => socket.send(message);
  socket.onmessage = ({ data }) => (reply = data, socket.close());
  await new Promise((resolve) => socket.onclose = resolve);
  return reply;
}

/** Type-checks and runs the service in `cwd`, with a cache of its own and an empty npm registry. */
async function checkService(cwd, { env = {}, settings = {}, rewrite = (text) => text } = {}) {
  const asked = [];
  await using npm = Deno.serve(LOOPBACK, ({ url }) => {
    asked.push(url);
    return new Response(null, { status: 404 });
  });
  const NPM_CONFIG_REGISTRY = `http://127.0.0.1:${npm.addr.port}/`;
  const options = { cwd, env: { ...env, NPM_CONFIG_REGISTRY, DENO_DIR: `${cwd}/.cache` } };
  await Deno.writeTextFile(`${cwd}/main.ts`, rewrite(SERVICE));
  // With `--all` the package's own files count too, and so do Deno's, which need Node's types.
  for (const [compilerOptions, ...flags] of [[NO_NODE_TYPES], [{}, "--all"]]) {
    await Deno.writeTextFile(`${cwd}/deno.json`, JSON.stringify({ ...settings, compilerOptions }));
    await succeed(Deno.execPath(), ["check", "--quiet", ...flags, "main.ts"], options);
  }

  // What is loaded on first use, such as the sockets, must have been installed with the rest.
  const flags = ["--cached-only", "--allow-net=127.0.0.1", "--allow-read=.", "--allow-write=."];
  const start = () => startProgram(Deno.execPath(), ["run", ...flags, "main.ts"], options);
  {
    await using service = await start();
    assertEquals((await fetch(`${service.url}/add/7`, { method: "POST" })).status, 204);
    assertEquals(await (await fetch(`${service.url}/count`)).json(), { count: 7 });
    assertEquals(await (await fetch(`${service.url}/parts`)).json(), [7, 5]);
    assertEquals(await converse(`${service.url}/rooms/den/chat`, "hello"), "den has 1");
    assertEquals(service.output.stderr, "");
  }
  await using restarted = await start();
  assertEquals(await (await fetch(`${restarted.url}/rooms/den/lines`)).json(), ["hello"]);
  assertEquals(asked, []);
}

Deno.test("the service imports every entry point", () => {
  const imported = [...SERVICE.matchAll(/ from "(.*)";/g)].map(([, specifier]) => specifier);
  assertEquals(imported.sort(), Object.keys(exports).map((entry) => name + entry.slice(1)).sort());
});

/** A loopback server that speaks JSR's registry protocol for these files alone. */
function serveRegistry(paths) {
  const served = new Map(), manifest = {};
  for (const path of paths) {
    const bytes = Deno.readFileSync(ROOT + path);
    const checksum = `sha256-${createHash("sha256").update(bytes).digest("hex")}`;
    manifest[`/${path}`] = { size: bytes.length, checksum };
    served.set(`/${name}/${version}/${path}`, bytes);
  }
  const versions = { [version]: { createdAt: "2020-01-01T00:00:00Z" } };
  served.set(`/${name}/meta.json`, JSON.stringify({ latest: version, versions }));
  served.set(`/${name}/${version}_meta.json`, JSON.stringify({ manifest, exports }));
  return Deno.serve(LOOPBACK, ({ url }) => {
    const body = served.get(new URL(url).pathname);
    return new Response(body, { status: body === undefined ? 404 : 200 });
  });
}

Deno.test("the published files are the module, README and licence, and work from a registry", async () => {
  const paths = await publishedFiles();
  assertEquals(
    paths.filter((path) => !/^src\/.*\.ts$/.test(path)).sort(),
    ["LICENSE", "README.md", "deno.json", "mod.ts"],
  );
  for (const path of paths.filter((path) => path.endsWith(".ts"))) {
    // JSR refuses these, although a dry run does not.
    const refused = /^\s*(?:export )?declare (?:module|global)\b|\{ type: "(?:text|bytes)" \}/m;
    assert(!refused.test(await Deno.readTextFile(ROOT + path)), path);
  }

  await using registry = serveRegistry(paths);
  await using project = await emptyProject();
  await checkService(project.cwd, {
    env: { JSR_URL: `http://127.0.0.1:${registry.addr.port}/` },
    rewrite: (text) => text.replaceAll(`"${name}`, `"jsr:${name}`),
  });
});

testWithPrograms(["npm"], "the package works from its tarball", async () => {
  await using project = await emptyProject();
  const { cwd } = project;
  await Deno.writeTextFile(`${cwd}/package.json`, '{ "type": "module" }');
  await succeed("npm", ["install", "--offline", "--no-audit", await pack(cwd)], { cwd });
  await checkService(cwd);
});

testWithPrograms(["git"], "the package works from a clone, through links", async () => {
  await using project = await emptyProject();
  const { cwd } = project;
  await succeed("git", ["clone", "--quiet", `file://${ROOT}`, "amoeba"], { cwd });
  await Deno.mkdir(`${cwd}/service`);
  const settings = { links: ["../amoeba"], imports: { [name]: `jsr:${name}` } };
  await checkService(`${cwd}/service`, { settings });
});
