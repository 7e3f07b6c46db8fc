import { assert, assertEquals } from "@std/assert";
import { testInBrowser } from "../support/browser.ts";
import { createShow, ticketsFolder } from "./tickets_support.ts";

const seat = (page, name) => page.getByRole("button", { name });
const said = (page, role, hasText) => page.getByRole(role).filter({ hasText }).waitFor();

async function open(browser, url, options = {}) {
  const page = await (await browser.newContext(options)).newPage();
  await page.goto(url);
  await said(page, "status", "Live");
  return page;
}

testInBrowser("of two browsers that race for a seat, one gets it and pays", async (browser) => {
  using place = ticketsFolder();
  await using server = await place.start();
  const url = server.url + await createShow(server);
  const pages = [await open(browser, url), await open(browser, url)];
  // Both click while the server is stopped, so that neither has heard of the other.
  server.child.kill("SIGSTOP");
  await Promise.all(pages.map((page) => seat(page, "C5, free").click()));
  server.child.kill("SIGCONT");
  const held = pages.map((page) => seat(page, /^C5, held/).getAttribute("aria-pressed"));
  const won = await Promise.all(held);
  assertEquals(won.toSorted(), ["false", "true"]);
  const [winner, loser] = won[0] === "true" ? pages : pages.toReversed();
  await said(loser, "alert", "Somebody was quicker for C5");
  await said(winner, "listitem", /C5 [01]:\d\d/);

  // The first answer is lost, and the page asks again.
  await winner.route("**/checkout", async (route) => {
    await route.fetch();
    await route.abort();
  }, { times: 1 });
  const repeat = winner.waitForResponse("**/checkout");
  await seat(winner, "Pay €24.00").click();
  assertEquals((await repeat).headers()["idempotent-replayed"], "true");
  await said(winner, "status", "Paid. Enjoy the show in C5!");
  await seat(loser, "C5, sold").waitFor();
});

testInBrowser(
  "by keyboard on a phone, a title stays text and the page reconnects",
  async (browser) => {
    using place = ticketsFolder();
    await using first = await place.start();
    const page = await (await browser.newContext({ viewport: { width: 320, height: 640 } }))
      .newPage();
    const complaints = [];
    page.on("console", (message) => complaints.push(message.text()));
    page.on("pageerror", (error) => complaints.push(error.message));
    const title = `</title><img src=x> "Zoë" & ${"w".repeat(50)}`;
    await page.goto(first.url);
    await page.keyboard.press("Tab");
    await page.keyboard.type(`${title}\n`);
    await said(page, "status", "Live");
    assertEquals([await page.title(), await page.locator("h1").innerText()], [title, title]);
    assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    for (const key of ["Tab", "Tab", "ArrowDown", "ArrowRight", "Space"]) {
      await page.keyboard.press(key);
    }
    await seat(page, "B2, held for you").waitFor();
    assertEquals(complaints, []);

    await first[Symbol.asyncDispose]();
    await said(page, "status", "Reconnecting");
    await using _second = await place.start({ PORT: String(first.addr.port) });
    await said(page, "status", "Live");
    for (const key of ["Tab", "Enter"]) await page.keyboard.press(key);
    await seat(page, "B2, yours").waitFor();
    await page.goto(first.url);
    assertEquals(await page.locator("#shows bdi").allInnerTexts(), [title]);
  },
);

testInBrowser("a page says when holds run out, and when its show is gone", async (browser) => {
  using place = ticketsFolder({ HOLD_SECONDS: "2" });
  await using first = await place.start();
  const page = await open(browser, first.url + await createShow(first));
  for (const name of ["A1, free", "A2, free"]) await seat(page, name).click();
  await said(page, "alert", /^The time ran out for (A1, )?A2\.$/);
  await seat(page, "A2, free").waitFor();

  await first[Symbol.asyncDispose]();
  using empty = ticketsFolder();
  await using _second = await empty.start({ PORT: String(first.addr.port) });
  await said(page, "heading", "There is no such show.");
});
