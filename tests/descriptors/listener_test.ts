import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { requests, Server } from "@amoeba/amoeba";
import { ROOT, runProgram, startProgram } from "../support/program.ts";
import { descriptorTest, texts } from "./support.ts";

/** The arguments of `deno` for a server in a process of its own, followed by `rest`. */
function program({ folder, path }, flags, rest) {
  Deno.writeTextFileSync(
    `${folder}/main.ts`,
    `import { Json, Response, Server } from "${ROOT}mod.ts";
    const server = new Server("unix:${path}", {}, { descriptors: true })
      .route("PUT", "/count", (_, req) => Response.ok(Json(req.descriptors.length)));
    ${rest}`,
  );
  return ["run", "--no-config", ...flags, `${folder}/main.ts`];
}

Deno.test("the option is refused on a TCP address, and as anything but a boolean", () => {
  const make = (address, descriptors) => () => new Server(address, {}, { descriptors });
  assertThrows(make("127.0.0.1:0", true), TypeError, "over a Unix socket only");
  assertThrows(make("unix:/a", 8), TypeError, "true or false");
});

descriptorTest("start-up names the permission or the system that is missing", async (test) => {
  const onMac = `Object.defineProperty(Deno, "build", { value: { ...Deno.build, os: "darwin" } });`;
  for (
    const [flags, first, cause] of [
      [["--allow-net", "--allow-read", "--allow-write"], "", "run with --allow-ffi"],
      [["--allow-ffi"], onMac, "descriptors need Linux"],
    ]
  ) {
    const args = program(test, flags, `${first} await server.run();`);
    const { code, stderr } = await runProgram(Deno.execPath(), args);
    assertEquals(code, 1);
    assertStringIncludes(stderr, cause);
  }
});

descriptorTest("a bad path gets the same advice as on any Unix socket", async (test) => {
  await using _ = test.serve().listen();
  Deno.writeTextFileSync(`${test.folder}/plain`, "");
  const cases = [
    ["api.sock", "the socket is in use"],
    ["plain", "not a socket"],
    ["absent/a", "its folder does not exist"],
    ["a".repeat(108), "too long"],
  ];
  for (const [name, advice] of cases) {
    const server = new Server(`unix:${test.folder}/${name}`, {}, { descriptors: true });
    assertThrows(() => server.listen(), Error, advice);
  }
  assertEquals(await test.python(`show(ask("/texts", "a"))`), [[200, ["a"]]]);
});

descriptorTest("it starts again after SIGKILL, and SIGTERM removes its socket", async (test) => {
  const start = (flags) =>
    startProgram(Deno.execPath(), program(test, flags, "await server.run()"));
  const count = () => test.python(`show(ask("/count", "a"))`);
  {
    await using _killed = await start(["--allow-ffi"]);
    assertEquals(await count(), [[200, 1]]);
  }
  await using server = await start(["--allow-ffi", "--allow-net", "-RW"]);
  assertEquals(await count(), [[200, 1]]);
  server.child.kill("SIGTERM");
  assertEquals([(await server.exited).code, server.output.stderr], [0, ""]);
  assertThrows(() => Deno.lstatSync(test.path), Deno.errors.NotFound);
});

descriptorTest("an uncaught error ends a process that is waiting for clients", async (test) => {
  const args = program(test, ["--allow-ffi"], "server.listen(); setTimeout(() => null.a, 200);");
  const signal = AbortSignal.timeout(30_000);
  assertEquals((await runProgram(Deno.execPath(), args, { signal })).code, 1);
});

descriptorTest("a process that is out of descriptors answers 503, and recovers", async (test) => {
  const args = program(test, ["--allow-ffi"], "await server.run()");
  const limited = ["-c", 'ulimit -n 64; exec "$@"', "sh", Deno.execPath(), ...args];
  await using _ = await startProgram("sh", limited);
  const answers = await test.python(`show(ask("/count", *["a"] * 64)[0], ask("/count", "a"))`);
  assertEquals(answers, [503, [200, 1]]);
});

descriptorTest("a shutdown straight after listen frees everything", async ({ serve }) => {
  await serve().listen().shutdown();
});

descriptorTest("many idle clients hold up no other", async ({ serve, python }) => {
  await using _ = serve().listen();
  const answers = await python(`
    clients = [connect() for _ in range(300)]
    for i, c in reversed(list(enumerate(clients))):
        send(c, head("/texts"), str(i))
        assert receive(c) == [200, [str(i)]]
    show(held())
  `);
  assertEquals(answers, [0]);
});

descriptorTest("a loop without routes gets descriptors too", async ({ path, python }) => {
  await using source = requests(`unix:${path}`, { descriptors: true });
  const shown = python(`show(ask("/", "a", "b"))`);
  const { request, respond } = (await source[Symbol.asyncIterator]().next()).value;
  respond(texts(request));
  assertEquals(await shown, [[200, ["a", "b"]]]);
});
