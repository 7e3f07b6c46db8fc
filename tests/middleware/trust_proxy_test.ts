import { assertEquals, assertThrows } from "@std/assert";
import { Response, Server } from "../../mod.ts";
import { compression, trustProxy } from "../../src/middleware/mod.ts";
import { findProgram, testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { until } from "../support/serve.ts";
import { answerFrom } from "./support.ts";

function whoAmI(options, address = "127.0.0.1:0") {
  return new Server(address, {}).middleware(trustProxy(options)).route(
    "GET",
    "/",
    (_, { uri, remoteAddr: from }) => Response.ok(`${uri.scheme} ${from?.hostname} ${from?.port}`),
  );
}

async function seen(options, peer, headers) {
  return (await answerFrom(whoAmI(options), peer, headers)).text;
}

Deno.test("the client is the rightmost address that is not a proxy", async () => {
  const cases = [
    ["192.0.2.1", "192.0.2.1 0"],
    ["198.51.100.6, 192.0.2.1,10.1.1.1 , ::1", "192.0.2.1 0"],
    ['"stray, 192.0.2.1', "192.0.2.1 0"],
    ["10.3.3.3, 10.2.2.2", "10.3.3.3 0"],
    ["192.0.2.1:5000, 10.1.1.1:80", "192.0.2.1 5000"],
    ["[2001:DB8:0::1]:5000", "2001:db8::1 5000"],
    ["[2001:db8::1]", "2001:db8::1 0"],
    ["2001:db8::1:80", "2001:db8::1:80 0"],
    ["fe80::1%eth0", "fe80::1 0"],
    ["::ffff:192.0.2.1, ::FFFF:a01:101", "192.0.2.1 0"],
    ["192.0.2.1, unknown, 10.1.1.1", "10.1.1.1 0"],
    ...["", "192.0.2.1, 010.0.0.1", "256.0.0.1", "1::2::3", "<b>", "unix:"]
      .map((value) => [value, "10.0.0.1 4000"]),
  ];
  for (const [value, client] of cases) {
    const found = await seen({ proxies: ["10.0.0.0/8", "[::1]"] }, "10.0.0.1", {
      "x-forwarded-for": value,
    });
    assertEquals([value, found], [value, `http ${client}`]);
  }
});

Deno.test("only a trusted peer is believed", async () => {
  const headers = { "x-forwarded-for": "192.0.2.1", "x-forwarded-proto": "HTTPS" };
  const cases = [
    ["Loopback", ["127.9.9.9", "::1", "::ffff:127.0.0.1"], ["128.0.0.1", "::127.0.0.1", null]],
    ["private", ["172.31.255.255", "fd00::1"], ["172.32.0.0", "127.0.0.1"]],
    ["10.0.0.9/31, 2001:db8::/32\r\n", ["10.0.0.8", "2001:db8:1::"], ["10.0.0.10", "2001:db9::"]],
    ["::ffff:10.0.0.0/104", ["10.1.1.1"], ["11.0.0.0"]],
    ["unix", [null], ["127.0.0.1"]],
  ];
  for (const [proxies, trusted, others] of cases) {
    for (const peer of trusted) {
      assertEquals(await seen({ proxies }, peer, headers), "https 192.0.2.1 0");
    }
    for (const peer of others) {
      const own = peer === null ? "undefined undefined" : `${peer} 4000`;
      assertEquals(await seen({ proxies }, peer, headers), `http ${own}`);
    }
  }
});

Deno.test("the scheme is the one that the outermost trusted proxy reports", async () => {
  const cases = [
    ["192.0.2.1", "https, http", "http"],
    ["192.0.2.1, 127.0.0.2", "https, http", "https"],
    ["192.0.2.1, 127.0.0.2", "https", "https"],
    ["", "https", "https"],
    ["192.0.2.1", "javascript", "http"],
  ];
  for (const [addresses, schemes, scheme] of cases) {
    const headers = { "x-forwarded-for": addresses, "x-forwarded-proto": schemes };
    assertEquals((await seen({ proxies: "loopback" }, "::1", headers)).split(" ")[0], scheme);
  }
});

Deno.test("only the chosen header is read, and Forwarded by its grammar", async () => {
  const headers = {
    "x-forwarded-for": "192.0.2.1",
    "x-real-ip": "192.0.2.2",
    forwarded: 'for="stray, For="[2001:db8::3]:47";proto=https;host="a\\",;for=192.0.2.9", ' +
      "for=127.0.0.2;proto=http",
  };
  const by = (header) => seen({ proxies: "loopback", header }, "::1", headers);
  assertEquals(await by(undefined), "http 192.0.2.1 0");
  assertEquals(await by("X-Real-IP"), "http 192.0.2.2 0");
  assertEquals(await by("Forwarded"), "https 2001:db8::3 47");
});

Deno.test("hops bounds how far back proxies are believed", async () => {
  const headers = { "x-forwarded-for": "192.0.2.3, 192.0.2.2, 192.0.2.1" };
  const by = (hops) => seen({ proxies: "0.0.0.0/0", hops }, "198.51.100.1", headers);
  assertEquals([await by(1), await by(2)], ["http 192.0.2.1 0", "http 192.0.2.2 0"]);
});

Deno.test("trustProxy refuses bad options at set-up", () => {
  for (const options of [undefined, { proxies: [] }, { proxies: "" }]) {
    assertThrows(() => trustProxy(options), TypeError, "give proxies");
  }
  for (const proxies of ["proxy.example", "10.0.0.0/33", "10.0.0.1:80", "10.0.0.0/", "*"]) {
    assertThrows(() => trustProxy({ proxies }), TypeError, "is not an IP address");
  }
  for (const proxies of ["0.0.0.0/0", "::/0"]) {
    assertThrows(() => trustProxy({ proxies }), TypeError, "give hops");
  }
});

async function startNginx(folder, locations) {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = probe.addr;
  probe.close();
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((name) => `${name}_temp_path ${folder}/${name};`).join(" ");
  await Deno.writeTextFile(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid ${folder}/pid; events {}
    http { access_log off; ${paths} server { listen 127.0.0.1:${port};
      proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
      proxy_set_header X-Forwarded-Proto https;
      ${locations} } }`,
  );
  const args = ["-e", "stderr", "-c", `${folder}/nginx.conf`];
  const child = new Deno.Command(findProgram("nginx"), { args }).spawn();
  // nginx writes this once it listens.
  await until(() => Deno.stat(`${folder}/pid`).catch(() => false));
  return {
    url: `http://127.0.0.1:${port}`,
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.status;
      await Deno.remove(folder, { recursive: true });
    },
  };
}

testWithPrograms(["nginx", "curl"], "behind nginx, over TCP and a Unix socket", async () => {
  const folder = await Deno.makeTempDir();
  const rows = Array.from({ length: 500 }, (_, i) => `row ${i}\n`);
  await using tcp = whoAmI({ proxies: "127.0.0.1" }).middleware(compression())
    .route("GET", "/rows", () => Response.ok().body(ReadableStream.from(rows), "text/csv"))
    .listen();
  await using _unix = whoAmI({ proxies: "unix" }, `unix:${folder}/api.sock`).listen();
  await using nginx = await startNginx(
    folder,
    `location /tcp/ { proxy_http_version 1.0; proxy_pass http://127.0.0.1:${tcp.addr.port}/; }
    location /unix/ { proxy_pass http://unix:${folder}/api.sock:/; }`,
  );
  const curl = async (url, ...args) => {
    const from = ["--interface", "127.0.0.7", "-H", "X-Forwarded-For: 192.0.2.1"];
    return (await runProgram("curl", ["-s", ...from, ...args, url])).stdout;
  };
  assertEquals(await curl(`${nginx.url}/tcp/`), "https 127.0.0.7 0");
  assertEquals(await curl(`${nginx.url}/unix/`), "https 127.0.0.7 0");
  assertEquals((await curl(tcp.url)).split(" ", 2), ["http", "127.0.0.7"]);
  const coded = ["--compressed", "-H", "Accept-Encoding: gzip", "-w", "%header{content-encoding}"];
  assertEquals(await curl(`${nginx.url}/tcp/rows`, ...coded), `${rows.join("")}gzip`);
});

Deno.test("an IPv6 address may have a port without brackets", async () => {
  const cases = [
    ["CloudFront-Viewer-Address", "2001:db8:1:2:3:4:5:6:46532", "2001:db8:1:2:3:4:5:6 46532"],
    ["CloudFront-Viewer-Address", "2001:db8::1:4653", "2001:db8::1 4653"],
    ["CloudFront-Viewer-Address", "[2001:db8::1]:443", "2001:db8::1 443"],
    ["CloudFront-Viewer-Address", "192.0.2.1:46532", "192.0.2.1 46532"],
    ["X-Forwarded-For", "2001:db8:1:2:3:4:5:6:443", "2001:db8:1:2:3:4:5:6 443"],
    ["X-Forwarded-For", "2001:db8::1:46532", "2001:db8::1 46532"],
    ["X-Forwarded-For", "::ffff:192.0.2.1:5000", "192.0.2.1 5000"],
  ];
  for (const [header, value, client] of cases) {
    const found = await seen({ proxies: "private", header }, "10.0.0.1", { [header]: value });
    assertEquals(found, `http ${client}`, value);
  }
});
