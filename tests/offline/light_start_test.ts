import { assert, assertEquals } from "@std/assert";
import config from "../../deno.json" with { type: "json" };
import { ROOT, runProgram, startExample } from "../support/program.ts";

/** A registry with no package, and the `env` that gives `deno` it and an empty cache. */
function emptyRegistry() {
  const lookups = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    lookups.push(new URL(request.url).pathname);
    return new Response(null, { status: 404 });
  });
  const url = `http://127.0.0.1:${server.addr.port}/`;
  const folder = Deno.makeTempDirSync();
  return {
    lookups,
    folder,
    env: { DENO_DIR: folder, NPM_CONFIG_REGISTRY: url, JSR_URL: url, DENO_NO_UPDATE_CHECK: "1" },
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      await Deno.remove(folder, { recursive: true });
    },
  };
}

function runTask(args, { env }) {
  return runProgram(Deno.execPath(), ["task", ...args], { cwd: ROOT, env });
}

Deno.test("deno task looks up no package for the poll, and prints one plain command", async () => {
  await using registry = emptyRegistry();
  const { code, stdout, stderr } = await runTask(["example:poll", "--help"], registry);
  assertEquals([code, registry.lookups], [0, []], stderr);
  assert(stdout.startsWith("Usage: "), stdout);
  assert(/^deno run [^$&|;]+$/.test(config.tasks["example:poll"]));
});

Deno.test("the examples that import no package start with an empty cache", async () => {
  await using registry = emptyRegistry();
  const files = {
    POLL_DB: `${registry.folder}/lunch, late.db`,
    TICKETS_DB: `${registry.folder}/tickets.db`,
  };
  const env = { ...registry.env, ...files, API_KEY: "key" };
  for (const name of ["simple", "counter", "json", "middleware", "echo", "poll", "tickets"]) {
    await using _example = await startExample(name, { env });
    assertEquals(registry.lookups, [], name);
  }
  assert(Deno.statSync(env.POLL_DB).size > 0);
});

Deno.test("an example that imports packages looks up those alone", async () => {
  await using registry = emptyRegistry();
  await runTask(["example:users"], registry);
  assert(registry.lookups.length > 0);
  assertEquals(registry.lookups.filter((name) => !["/zod", "/swagger-ui-dist"].includes(name)), []);
});

Deno.test("npm packages stand under scopes, since deno task downloads all under imports", () => {
  assertEquals(Object.keys(config.imports), ["@std/assert", "@std/http", "@std/testing"]);
});
