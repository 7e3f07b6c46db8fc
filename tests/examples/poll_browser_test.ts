import { assert, assertEquals } from "@std/assert";
import { testInBrowser } from "../support/browser.ts";
import { findProgram } from "../support/needs.ts";
import { until } from "../support/serve.ts";
import { LUNCH, pollFolder, results, stop, tally, vote } from "./poll_support.ts";

const option = (page, name, more = {}) => page.getByRole("button", { name, ...more });
const chosen = (page, name) => option(page, name, { pressed: true }).waitFor();
const status = (page, hasText) => page.locator("#connection", { hasText }).waitFor();
const alerted = (page, hasText) => page.getByRole("alert").filter({ hasText }).waitFor();

async function open(context, url) {
  const page = await context.newPage();
  await page.goto(url);
  await status(page, "Live");
  return page;
}

testInBrowser("two voters see each other's votes, and keep their own", async (browser) => {
  using place = pollFolder();
  await using server = await place.start();
  const [first, second] = [await browser.newContext(), await browser.newContext()];
  const complaints = [];
  first.on("console", (message) => complaints.push(message.text()));
  first.on("weberror", (error) => complaints.push(error.error().message));
  first.on("request", (req) => req.url().startsWith(server.url) || complaints.push(req.url()));
  const [mouse, keyboard] = [await open(first, server.url), await open(second, server.url)];

  await option(mouse, "Pizza").click();
  await option(keyboard, "Pizza 1 vote 100%", { pressed: false }).waitFor();
  for (const key of ["Tab", "Tab", "Space"]) await keyboard.keyboard.press(key);
  await option(mouse, "Sushi 1 vote 50%", { pressed: false }).waitFor();
  for (const key of ["Tab", "Enter"]) await keyboard.keyboard.press(key);
  await chosen(keyboard, "Tacos 1 vote 50%");
  await keyboard.getByRole("status").filter({ hasText: /You voted for .Tacos/ }).waitFor();

  await mouse.close();
  await chosen(await open(first, server.url), "Pizza 1 vote 50%");
  assertEquals([await tally(server), complaints], [[1, 0, 1], []]);
});

testInBrowser("quick clicks and nine tabs of a fresh browser are one voter", async (browser) => {
  using place = pollFolder();
  await using server = await place.start();
  const context = await browser.newContext();
  const tabs = await Promise.all(Array.from({ length: 9 }, () => open(context, server.url)));
  const press = (tab, indexes) =>
    tab.locator("button").evaluateAll((all, list) => list.forEach((i) => all[i].click()), indexes);
  await Promise.all(tabs.map((tab) => press(tab, [0, 0])));
  for (const tab of tabs) await tab.locator(".sending").waitFor({ state: "detached" });
  await press(tabs[8], [1, 0, 2]);
  for (const tab of tabs) await chosen(tab, "Tacos 1 vote 100%");
  assertEquals(await tally(server), [0, 0, 1]);

  await context.clearCookies();
  await press(tabs[0], [0, 1]);
  await chosen(tabs[0], "Sushi 1 vote");
  assertEquals(await tally(server), [0, 1, 1]);
});

testInBrowser("without shared workers, only tabs in view hold a connection", async (browser) => {
  using place = pollFolder();
  await using server = await place.start();
  const context = await browser.newContext();
  await context.addInitScript(() => delete globalThis.SharedWorker);
  // Every tab of a headless browser is in view.
  const hide = (tab, value) =>
    tab.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  let tab;
  for (let i = 0; i < 7; i++) await hide(tab = await open(context, server.url), true);
  await vote(server, 2);
  await hide(tab, false);
  await option(tab, "Sushi 1 vote").waitFor();
});

testInBrowser("the page shows an outage, recovers, and follows a new question", async (browser) => {
  using place = pollFolder();
  await using server = await place.start();
  const samePort = { PORT: `${server.addr.port}` };
  const page = await open(await browser.newContext(), server.url);
  await stop(server);
  await status(page, "Offline");
  await option(page, "Pizza").click();
  await alerted(page, "did not confirm");
  assertEquals(await option(page, "Pizza", { pressed: true }).count(), 0);

  await using again = await place.start(LUNCH, samePort);
  await status(page, "Live");
  await option(page, "Pizza").click();
  await chosen(page, "Pizza 1 vote");
  assertEquals(await page.locator("#error").textContent(), "");

  const unaware = await browser.newPage();
  await unaware.addInitScript(() => delete globalThis.SharedWorker);
  await unaware.route("**/events", (route) => route.abort());
  await unaware.goto(server.url);
  await stop(again);
  // In a new file, the new options have the old ones' ids.
  const POLL_DB = `${place.folder}/other.db`;
  await using other = await place.start(["Drinks?", "Tea", "Beer"], { ...samePort, POLL_DB });
  await option(unaware, "Pizza").click();
  await alerted(unaware, "the poll has changed");
  await page.getByRole("heading", { name: "Drinks?" }).waitFor();
  assertEquals((await results(other)).total, 0);
});

testInBrowser("it works on plain HTTP, by a proxy that changes host and path", async (browser) => {
  using place = pollFolder();
  await using server = await place.start();
  let dropCookies = false;
  await using proxy = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (req) => {
    const [, path] = /^\/lunch(\/.*)/.exec(new URL(req.url).pathname) ?? [];
    if (!path) return new Response(null, { status: 404 });
    const dropped = dropCookies ? /^(host|cookie)$/ : /^host$/;
    const headers = [...req.headers].filter(([name]) => !dropped.test(name));
    const { method, body } = req;
    return fetch(server.url + path, { method, headers, body });
  });
  // Unlike a loopback address, a name on a LAN is not a secure context.
  const args = ["--host-resolver-rules=MAP poll.test 127.0.0.1", "--no-proxy-server"];
  const executablePath = findProgram("chromium");
  await using onLan = await browser.browserType().launch({ executablePath, args });
  const page = await open(onLan, `http://poll.test:${proxy.addr.port}/lunch/`);
  assertEquals(await page.evaluate(() => isSecureContext), false);
  await option(page, "Pizza").click();
  await chosen(page, "Pizza 1 vote");
  await page.reload();
  await option(page, "Sushi").click();
  await chosen(page, "Sushi 1 vote");

  dropCookies = true;
  await option(page, "Tacos").click();
  await alerted(page, "needs cookies");
  assertEquals(await tally(server), [0, 1, 0]);
  await stop(server);
});

testInBrowser("any label stays text and fits a phone, in either scheme", async (browser) => {
  using place = pollFolder();
  const question = 'ماذا نأكل؟ </title>"><b>';
  const labels = ["<img src=x onerror=alert(1)>", "W".repeat(200), "שווארמה!", "'\"&amp; ${x}"];
  await using server = await place.start([question, ...labels]);
  const context = await browser.newContext({ viewport: { width: 320, height: 568 } });
  const page = await open(context, server.url);
  assertEquals([await page.title(), await page.locator("h1").textContent()], [question, question]);
  assertEquals(await page.locator(".label").allTextContents(), labels);
  for (const label of labels) {
    await option(page, label).click();
    await chosen(page, label);
    assertEquals(await page.evaluate(() => document.documentElement.scrollWidth), 320);
  }
  assertEquals(await page.locator("img, b").count(), 0);

  const style = (selector, name, part) =>
    page.locator(selector).last().evaluate(
      (element, [name, part]) => getComputedStyle(element, part)[name],
      [name, part],
    );
  assertEquals(await style("button", "direction"), "rtl");
  await until(async () => await style(".bar", "width", "::after") === await style(".bar", "width"));
  const light = await style("main", "backgroundColor");
  await page.emulateMedia({ colorScheme: "dark", reducedMotion: "reduce" });
  assert(await style("main", "backgroundColor") !== light);
  assertEquals(await style(".bar", "transitionDuration", "::after"), "0s");
});
