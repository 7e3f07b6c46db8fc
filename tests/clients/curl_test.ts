import { assertEquals, assertStringIncludes } from "@std/assert";
import { makeCertificate } from "../support/certificate.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { app, connectionsOf, digestOf, sampleBytes, tempFile } from "./app.ts";

async function curl(...args) {
  const result = await runProgram("curl", ["-q", "-sS", "--noproxy", "*", "-m", "30", ...args]);
  assertEquals(result.code, 0, result.stderr);
  return result;
}

testWithPrograms(["curl"], "curl uploads a file, with a length or in chunks", async () => {
  const data = sampleBytes(3 << 20);
  using file = await tempFile(data);
  await using listener = app().listen();
  for (const path of ["/digest", "/upload"]) {
    for (const framing of [[], ["-H", "Transfer-Encoding: chunked"]]) {
      const args = ["-v", "--expect100-timeout", "30", ...framing, "-T", file.path];
      const { stdout, stderr } = await curl(...args, listener.url + path);
      assertEquals(stdout, digestOf(data));
      assertStringIncludes(stderr, "< HTTP/1.1 100 Continue");
    }
  }
});

testWithPrograms(["curl"], "curl is told of a file over the limit before sending it", async () => {
  using file = await tempFile(new Uint8Array(2 << 20));
  await using listener = app({ bodyLimit: 1000 }).listen();
  const args = ["--expect100-timeout", "30", "-w", " %{http_code} %{size_upload}", "-T", file.path];
  const { stdout } = await curl(...args, `${listener.url}/digest`);
  assertEquals(stdout, '{"detail":"the request body is over the limit of 1000 bytes"} 413 0');
});

testWithPrograms(["curl"], "curl --http2 falls back to HTTP/1.1 on one connection", async () => {
  const seen = [];
  await using listener = app({ seen }).listen();
  const url = `${listener.url}/json`;
  const { stdout } = await curl("--http2", "-d", "[1]", "-w", "%{http_version} ", url, url);
  assertEquals([stdout, connectionsOf(seen)], ["[1]1.1 [1]1.1 ", 1]);
});

testWithPrograms(["curl"], "curl reads a stream over HTTP/1.0 and 1.1", async () => {
  await using listener = app().listen();
  for (const version of ["--http1.0", "--http1.1"]) {
    assertEquals((await curl(version, `${listener.url}/stream`)).stdout, "one two three");
  }
});

testWithPrograms(["curl"], "curl talks over a Unix socket", async () => {
  const folder = await Deno.makeTempDir();
  try {
    await using _listener = app({ address: `unix:${folder}/app.sock` }).listen();
    const args = ["--unix-socket", `${folder}/app.sock`, "-d", "hi", "http://localhost/echo"];
    assertEquals((await curl(...args)).stdout, "hi");
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

testWithPrograms(["curl", "openssl"], "curl talks over TLS", async () => {
  using certificate = await makeCertificate();
  const { cert, key, certFile } = certificate;
  const data = sampleBytes(3 << 20);
  using file = await tempFile(data);
  await using listener = app({ tls: { cert, key } }).listen();
  const get = async (path, ...args) =>
    (await curl("--cacert", certFile, ...args, listener.url + path)).stdout;
  assertEquals(await get("/", "--http2"), "hello");
  assertEquals(await get("/", "--request-target", `${listener.url}/`), "hello");
  assertEquals(await get("/digest", "-T", file.path), digestOf(data));
  assertEquals(await get("/stream", "--http1.0"), "one two three");
  await get("/bytes/3000000", "-o", file.path);
  assertEquals(digestOf(await Deno.readFile(file.path)), digestOf(sampleBytes(3_000_000)));
});
