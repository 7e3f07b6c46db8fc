// Tests in a real browser: Debian's Chromium, driven by playwright-core.
import { findProgram, testWithPrograms } from "./needs.ts";

/** Registers a test that is given a browser. */
export function testInBrowser(name, fn) {
  // Playwright leaves timers and pipes of its own behind.
  const options = { sanitizeOps: false, sanitizeResources: false };
  testWithPrograms(["chromium"], name, async () => {
    const { chromium } = await import("playwright-core");
    const browser = await chromium.launch({ executablePath: findProgram("chromium") });
    try {
      await fn(browser);
    } finally {
      await browser.close();
    }
  }, options);
}
