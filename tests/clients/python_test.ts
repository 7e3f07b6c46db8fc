import { assertEquals } from "@std/assert";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { app, connectionsOf } from "./app.ts";

const PRELUDE = `
import gzip, http.client, sys
connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=30)
def ask(*args, **options):
    connection.request(*args, **options)
    response = connection.getresponse()
    print(response.status, response.read().decode())
`;

async function python({ addr }, script) {
  const args = ["-c", PRELUDE + script, String(addr.port)];
  const { code, stdout, stderr } = await runProgram("python3", args);
  assertEquals(code, 0, stderr);
  return stdout.trim().split("\n").map((line) => line.trim());
}

testWithPrograms(
  ["python3"],
  "http.client sends and reads every framing on one connection",
  async () => {
    const seen = [];
    await using listener = app({ seen }).listen();
    const script = `
ask("HEAD", "/")
ask("GET", "/empty")
ask("GET", "/stream")
ask("POST", "/echo")
ask("POST", "/echo", iter([b"in ", b"chunks"]))
ask("POST", "/echo", gzip.compress(b"packed"), {"Content-Encoding": "gzip"})
ask("POST", "/echo", b"eager", {"Expect": "100-continue"})
ask("POST", "/json", "[1]".encode("utf-16"))
`;
    assertEquals(await python(listener, script), [
      "200",
      "204",
      "200 one two three",
      "200",
      "200 in chunks",
      "200 packed",
      "200 eager",
      "200 [1]",
    ]);
    assertEquals(connectionsOf(seen), 1);
  },
);

testWithPrograms(
  ["python3"],
  "http.client gets the 413 after writing 12 MiB, and goes on",
  async () => {
    await using listener = app().listen();
    const script = `
ask("POST", "/echo", bytes(12 << 20))
ask("POST", "/echo", (bytes(1 << 20) for _ in range(12)))
ask("GET", "/")
`;
    const refusal = '413 {"detail":"the request body is over the limit of 8388608 bytes"}';
    assertEquals(await python(listener, script), [refusal, refusal, "200 hello"]);
  },
);
