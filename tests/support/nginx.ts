// nginx on a free loopback port. Tests that use it need "nginx" (see `testWithPrograms`).
import { findProgram } from "./needs.ts";

const TEMPORARY = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

async function launch(folder, server, http) {
  const addr = { transport: "tcp", hostname: "127.0.0.1", port: freePort() };
  await Deno.writeTextFile(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid nginx.pid; error_log stderr notice;
    events {}
    http {
      access_log off;
      ${TEMPORARY.map((name) => `${name}_temp_path ${name};`).join(" ")}
      ${http}
      server { listen ${addr.hostname}:${addr.port}; ${server} }
    }`,
  );
  const args = ["-p", folder, "-c", "nginx.conf", "-e", "stderr"];
  const child = new Deno.Command(findProgram("nginx"), { args, stdin: "null", stderr: "piped" })
    .spawn();
  const ready = Promise.withResolvers();
  const nginx = { url: `http://${addr.hostname}:${addr.port}`, addr, log: "" };
  const exited = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
      // It says which event method it uses once its socket is listening.
      if ((nginx.log += text).includes("event method")) ready.resolve(true);
    }
    await child.status;
    ready.resolve(false);
  })();
  return { nginx, started: await ready.promise, stop: () => (child.kill("SIGKILL"), exited) };
}

/**
 * Starts nginx with the directives of its one `server` block, and any for `http`:
 * `await using nginx = await startNginx("location / { proxy_pass URL; }")`. Gives `{ url, addr,
 * log }`, where `log` is its error log so far.
 */
export async function startNginx(server, http = "") {
  const folder = await Deno.makeTempDir({ prefix: "amoeba-nginx-" });
  const remove = () => Deno.remove(folder, { recursive: true });
  // nginx cannot pick a port itself, and another program may take the one that was free.
  for (let attempt = 1;; attempt++) {
    const { nginx, started, stop } = await launch(folder, server, http);
    if (started) return Object.assign(nginx, { [Symbol.asyncDispose]: () => stop().then(remove) });
    if (attempt < 3 && nginx.log.includes("Address already in use")) continue;
    await remove();
    throw new Error(`Cannot start nginx: ${nginx.log}`);
  }
}
