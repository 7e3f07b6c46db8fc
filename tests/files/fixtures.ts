// Folders to serve, and a client that sends a target exactly as it is written.
import { runProgram } from "../support/program.ts";
import { testServer } from "../support/serve.ts";

/** A temporary folder with these files. A value `{ link }` is a symbolic link. */
export function folderOf(files) {
  const path = Deno.makeTempDirSync();
  for (const [name, content] of Object.entries(files)) {
    const file = `${path}/${name}`;
    Deno.mkdirSync(file.slice(0, file.lastIndexOf("/")), { recursive: true });
    if (typeof content === "string") Deno.writeTextFileSync(file, content);
    else if (content instanceof Uint8Array) Deno.writeFileSync(file, content);
    else Deno.symlinkSync(content.link, file);
  }
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** Listens on a free port with whatever `build` adds. */
export function serve(build, options = {}) {
  return build(testServer({}, options)).listen();
}

/** Bytes in which a shifted or repeated piece shows. */
export function patterned(length) {
  const bytes = new Uint8Array(length);
  for (let i = 0; i < length; i++) bytes[i] = i % 251;
  return bytes;
}

/** Sends a request and waits for the first bytes of its answer. `finish` reads the others. */
export async function begin({ addr }, target, headers = {}, method = "GET") {
  const conn = await Deno.connect({ hostname: "127.0.0.1", port: addr.port });
  const fields = Object.entries({ Host: "localhost", Connection: "close", ...headers })
    .map(([name, value]) => `${name}: ${value}\r\n`).join("");
  const head = new TextEncoder().encode(`${method} ${target} HTTP/1.1\r\n${fields}\r\n`);
  for (let sent = 0; sent < head.length;) sent += await conn.write(head.subarray(sent));
  const first = new Uint8Array(1);
  await conn.read(first);
  const finish = async () => {
    const pieces = [first];
    try {
      for await (const piece of conn.readable) pieces.push(piece);
    } catch (error) {
      if (!(error instanceof Deno.errors.ConnectionReset)) throw error;
    }
    return parse(await new Blob(pieces).bytes());
  };
  return { finish, leave: () => conn.close() };
}

function parse(bytes) {
  const end = bytes.findIndex((byte, i) => byte === 13 && bytes[i + 2] === 13);
  const [first, ...lines] = new TextDecoder().decode(bytes.subarray(0, end)).split("\r\n");
  const body = bytes.subarray(end + 4);
  return {
    status: Number(first.split(" ")[1]),
    headers: new Headers(lines.map((line) => /^(.*?): ?(.*)$/.exec(line).slice(1))),
    body,
    get text() {
      return new TextDecoder().decode(body);
    },
  };
}

/** The whole answer to one request. */
export async function ask(...request) {
  return await (await begin(...request)).finish();
}

/** Replaces a method for the rest of a `using` block. `wrap` is given the original. */
export function replacing(object, name, wrap) {
  const original = object[name];
  object[name] = wrap(original);
  return { [Symbol.dispose]: () => object[name] = original };
}

/** Runs `body` as a module that imports amoeba, with just these flags, and returns what it prints. */
export async function runModule(cwd, flags, body) {
  const amoeba = new URL("../../mod.ts", import.meta.url);
  const source = `import { Response, Server, staticFiles } from "${amoeba}";\n${body}`;
  await Deno.writeTextFile(`${cwd}/main.ts`, source);
  const args = ["run", "--no-prompt", "--no-config", ...flags, "main.ts"];
  const { stdout, stderr } = await runProgram(Deno.execPath(), args, { cwd });
  return { out: stdout, log: stderr };
}
