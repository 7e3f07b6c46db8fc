import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { Response, Server } from "../../mod.ts";
import { testUnless } from "../support/needs.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { basicServer, runServer, serves, startServer, tempFolder } from "./fixtures.ts";

const serverAt = (address) => basicServer({}, new Server(address, null));

function hasIpv6() {
  return Deno.networkInterfaces().some(({ address }) => address === "::1");
}

Deno.test("a malformed address is refused, with the forms that work", () => {
  for (const address of ["3000", ":3000", "localhost", "::1:80", "http://a:80", "unix:", 3000]) {
    assertThrows(() => new Server(address, null), Error, `write it as "127.0.0.1:3000"`);
  }
  assertThrows(() => new Server("127.0.0.1:65536", null), Error, "from 0 to 65535");
});

testUnless(!hasIpv6() && "needs IPv6", "an IPv6 address is served", async () => {
  await using listener = serverAt("[::1]:0")
    .route("GET", "/", (_, req) => Response.ok(req.remoteAddr.hostname)).listen();
  assertMatch(listener.url, /^http:\/\/\[::1\]:\d+$/);
  assertEquals((await roundTrip(listener, head("GET /"))).body, "::1");
});

Deno.test("a Unix socket is served, and removed at shutdown", async () => {
  using folder = tempFolder();
  const address = `unix:${folder.path}/a.sock`;
  const listener = serverAt(address)
    .route("GET", "/", (_, req) => Response.ok(`${req.remoteAddr}`)).listen();
  assertEquals([listener.url, (await roundTrip(listener, head("GET /"))).body], [address, "null"]);
  await listener.shutdown();
  assertEquals([...Deno.readDirSync(folder.path)], []);
});

Deno.test("a shutdown does not mind that its socket file has gone", async () => {
  using folder = tempFolder();
  const listener = serverAt(`unix:${folder.path}/a.sock`).listen();
  Deno.removeSync(listener.addr.path);
  assertEquals(await listener.shutdown(), undefined);
});

Deno.test("a live socket, an ordinary file and a folder are never replaced", async () => {
  using folder = tempFolder();
  await using live = serverAt(`unix:${folder.path}/live`).listen();
  assertThrows(() => serverAt(live.url).listen(), Error, "the socket is in use");
  assert(await serves(live));
  Deno.writeTextFileSync(`${folder.path}/file`, "precious");
  for (const path of [`${folder.path}/file`, folder.path]) {
    assertThrows(() => serverAt(`unix:${path}`).listen(), Error, "a file that is not a socket");
  }
  assertEquals(Deno.readTextFileSync(`${folder.path}/file`), "precious");
});

Deno.test("a socket path that cannot be used says why", () => {
  using folder = tempFolder();
  const listenAt = (name) => () => serverAt(`unix:${folder.path}/${name}`).listen();
  assertThrows(listenAt("absent/a.sock"), Error, "its folder does not exist");
  assertThrows(listenAt("a".repeat(120)), Error, "choose a shorter one");
});

Deno.test("the permissions that the error names are enough, even to replace a stale socket", async () => {
  using folder = tempFolder();
  const address = `unix:${folder.path}/a.sock`;
  const { stderr } = await runServer(address, {}, []);
  const flags = /run with (.*)/.exec(stderr)[1].split(" ");
  await (await startServer(address, {}, flags))[Symbol.asyncDispose]();
  assert(Deno.lstatSync(`${folder.path}/a.sock`).isSocket);
  await using server = await startServer(address, {}, flags);
  assert(await serves(server));
});
