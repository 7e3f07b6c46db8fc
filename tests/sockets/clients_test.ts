// Real clients, each through a conversation of text, bytes, a large message and a clean close.
import { assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { Html, Response, Server } from "../../mod.ts";
import { testInBrowser } from "../support/browser.ts";
import { makeCertificate } from "../support/certificate.ts";
import { findProgram, testUnless, testWithPrograms } from "../support/needs.ts";
import { startNginx } from "../support/nginx.ts";
import { runProgram } from "../support/program.ts";
import { until } from "../support/serve.ts";
import { frame, TEXT } from "../websocket/frames.ts";
import { connect, FrameClient, MIB } from "./support.ts";

function app(options = {}, address = "127.0.0.1:0") {
  const closes = [];
  const server = new Server(address, null, options)
    .route("GET", "/", () => Response.ok(Html("<title>page</title>")))
    .socket("/echo", { protocols: ["echo.v1"] }, {
      message: (_, socket, data) => data === "kick" ? socket.close(4001, "out") : socket.send(data),
      close: (_, _socket, { code, reason }) => void closes.push(`${code} ${reason}`),
    });
  return Object.assign(server, { closes });
}

const echoUrl = ({ url }) => `${url.replace("http", "ws")}/echo`;

/** Runs in Deno and in a browser. */
function converse([url, ending]) {
  const socket = new WebSocket(url, ["other", "echo.v1"]), heard = [];
  const large = "é".repeat(400_000);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => ["zoë 🦠", "", Uint8Array.of(0, 255), large].forEach((m) => socket.send(m));
  socket.onmessage = ({ data }) => {
    heard.push(data === large || (typeof data === "string" ? data : [...new Uint8Array(data)]));
    if (heard.length < 4) return;
    if (ending === "kick") socket.send("kick");
    else socket.close(4000, "bye");
  };
  return new Promise((resolve) => {
    socket.onclose = ({ code, wasClean }) => resolve([socket.protocol, heard, code, wasClean]);
  });
}

async function checkConversations(server, run) {
  const heard = ["zoë 🦠", "", [0, 255], true];
  assertEquals(await run("close"), ["echo.v1", heard, 4000, true]);
  assertEquals(await run("kick"), ["echo.v1", heard, 4001, true]);
  assertEquals(server.closes.splice(0), ["4000 bye", "4001 out"]);
}

Deno.test("Deno's WebSocket converses", async () => {
  const server = app();
  await using listener = server.listen();
  await checkConversations(server, (ending) => converse([echoUrl(listener), ending]));
});

testInBrowser("Chromium converses from our page, and is refused from another", async (browser) => {
  const server = app();
  await using listener = server.listen();
  await using foreign = app().listen();
  const page = await browser.newPage();
  const run = (ending) => page.evaluate(converse, [echoUrl(listener), ending]);
  await page.goto(listener.url);
  await checkConversations(server, run);
  await page.goto(foreign.url);
  assertEquals([await run("close"), server.closes], [["", [], 1006, false], []]);
});

testWithPrograms(["nginx"], "a socket passes through nginx as the docs set it up", async () => {
  const manual = await Deno.readTextFile(new URL("../../docs/websocket.md", import.meta.url));
  const location = /```nginx\n([^]*?)```/.exec(manual)[1];
  const server = app();
  await using listener = server.listen();
  await using nginx = await startNginx(location.replace("http://127.0.0.1:3000", listener.url));
  await checkConversations(server, (ending) => converse([echoUrl(nginx), ending]));
  using _page = await connect(nginx, "/echo", { Origin: "http://test" });
});

Deno.test("npm's ws converses, in fragments and with pings", async () => {
  const { WebSocket } = await import("ws");
  const server = app();
  await using listener = server.listen();
  const socket = new WebSocket(echoUrl(listener));
  await once(socket, "open");
  socket.send("frag", { fin: false });
  socket.ping("p");
  assertEquals(`${(await once(socket, "pong"))[0]}`, "p");
  socket.send("ments");
  assertEquals(await once(socket, "message"), [Buffer.from("fragments"), false]);
  socket.send(Buffer.alloc(MIB, 7));
  assertEquals(await once(socket, "message"), [Buffer.alloc(MIB, 7), true]);
  socket.send(Buffer.alloc(MIB + 1));
  assertEquals([(await once(socket, "close"))[0], socket.extensions], [1009, ""]);
});

const PYTHON = `
import asyncio, sys, websockets
async def main():
    async with websockets.connect(sys.argv[1], subprotocols=["echo.v1"]) as socket:
        await socket.send(["zo", "\\u00eb"])
        await socket.send(b"\\x00\\xff")
        await (await socket.ping())
        print(socket.subprotocol, ascii(await socket.recv()), await socket.recv())
    print(socket.close_code)
asyncio.run(main())
`;

/** Debian's package is for the system's Python, which need not be the first on PATH. */
const python = [findProgram("python3"), "/usr/bin/python3"].find((program) => {
  try {
    return new Deno.Command(program, { args: ["-c", "import websockets"] }).outputSync().success;
  } catch {
    return false;
  }
});

testUnless(!python && "needs python3-websockets", "Python's websockets converses", async () => {
  const server = app();
  await using listener = server.listen();
  const { stdout, stderr } = await runProgram(python, ["-c", PYTHON, echoUrl(listener)]);
  assertEquals(stdout, "echo.v1 'zo\\xeb' b'\\x00\\xff'\n1000\n", stderr);
  assertEquals(server.closes, ["1000 "]);
});

async function checkTransport(server, conn) {
  using client = await new FrameClient(conn).open("/echo", {}, [frame(TEXT, "early")]);
  const large = "x".repeat(MIB);
  await client.say(large, "kick");
  assertEquals(await client.nextOnes(3), ["early", large, { code: 4001, reason: "out" }]);
  await client.send(frame(8));
  assertEquals(await client.rest(), "");
  await until(() => server.closes.length === 1);
}

testWithPrograms(["openssl"], "a socket works over TLS", async () => {
  using certificate = await makeCertificate();
  const { cert, key } = certificate, server = app({ tls: { cert, key } });
  await using listener = server.listen();
  await checkTransport(server, await Deno.connectTls({ ...listener.addr, caCerts: [cert] }));
});

Deno.test("a socket works over a Unix socket", async () => {
  const folder = await Deno.makeTempDir(), server = app({}, `unix:${folder}/a.sock`);
  {
    await using listener = server.listen();
    await checkTransport(server, await Deno.connect(listener.addr));
  }
  await Deno.remove(folder);
});
