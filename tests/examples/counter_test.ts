import { assertEquals } from "@std/assert";
import { testInBrowser } from "../support/browser.ts";
import { startExample } from "../support/program.ts";
import { answerOf } from "../support/serve.ts";

Deno.test("counter: counts every increment and decrement", async () => {
  await using example = await startExample("counter");
  const post = (path) => answerOf(fetch(example.url + path, { method: "POST" }));
  assertEquals(await post("/decrement"), [200, `{"count":-1}`]);
  await Promise.all(Array.from({ length: 20 }, () => post("/increment")));
  assertEquals(await answerOf(fetch(`${example.url}/count`)), [200, `{"count":19}`]);
});

testInBrowser(
  "counter: the page's buttons change the count, and say when they cannot",
  async (browser) => {
    await using example = await startExample("counter");
    const page = await browser.newPage();
    await page.goto(example.url);
    for (const name of ["Increment", "Decrement", "Decrement", "Decrement"]) {
      await page.getByRole("button", { name }).click();
    }
    await page.locator("output", { hasText: "-2" }).waitFor();
    await page.reload();
    assertEquals(await page.textContent("output"), "-2");
    await example[Symbol.asyncDispose]();
    await page.getByRole("button", { name: "Increment" }).click();
    await page.getByText("The count was not updated").waitFor();
  },
);
