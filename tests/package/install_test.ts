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

/** Type-checks and runs the counter service in `cwd`, with a cache of its own. */
async function checkService(cwd, { env = {}, rewrite = (text) => text } = {}) {
  const source = await Deno.readTextFile(new URL("./counter_service.ts", import.meta.url));
  await Deno.writeTextFile(`${cwd}/main.ts`, rewrite(source));
  const options = { cwd, env: { ...env, DENO_DIR: `${cwd}/.cache` } };
  await succeed(Deno.execPath(), ["check", "main.ts"], options);
  await using service = await startProgram(
    Deno.execPath(),
    ["run", "--allow-net", "main.ts"],
    options,
  );
  assertEquals((await fetch(`${service.url}/add/7`, { method: "POST" })).status, 204);
  assertEquals(await (await fetch(`${service.url}/count`)).json(), { count: 7 });
  assertEquals(await (await fetch(`${service.url}/parts`)).json(), [7, 5]);
}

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
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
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
    const refused = /^declare (?:module|global)|with \{ type: "(?:text|bytes)"/m;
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
  await Deno.writeTextFile(`${cwd}/service/deno.json`, JSON.stringify(settings));
  await checkService(`${cwd}/service`);
});
