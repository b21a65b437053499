// Drives the console of one validator among 150. Arguments: URL, a height that it missed, a folder for screenshots.

import assert from "node:assert/strict";
import { join } from "node:path";
import { openConsole, withBrowser } from "./chromium.js";

const [url, missed, screenshots] = process.argv.slice(2);

await withBrowser(async (browser) => {
  const { page, complaints } = await openConsole(browser, url);
  await page.locator(".verdict", { hasText: "vote is in the chain" }).waitFor();
  await page.locator("#votes .label", { hasText: /14\d others/ }).waitFor();
  assert((await page.locator("#votes button").count()) >= 15);
  assert((await page.locator("#votes .label").count()) <= 8);
  await page
    .locator("#report td", { hasText: /^Validator \d+ \(/ })
    .first()
    .waitFor();
  assert((await page.locator("#report .rows").nth(2).locator("tr").count()) > 50);
  assert((await page.locator("*").count()) < 4000);
  await page.screenshot({ path: join(screenshots, "mainnet.png"), fullPage: true });

  await page.fill("#open-height", missed);
  await page.keyboard.press("Enter");
  await page.locator(".verdict.bad", { hasText: "the proposal came late" }).waitFor();
  assert((await page.locator("#height-why .dot").count()) >= 2 * 146);
  assert((await page.locator("#height .stretch").count()) > 10);
  await page.emulateMedia({ colorScheme: "dark" });
  await page.screenshot({ path: join(screenshots, "mainnet-missed.png"), fullPage: true });
  await page.emulateMedia({ colorScheme: "light" });
  await page.locator("#height-panel").screenshot({ path: join(screenshots, "mainnet-height.png") });

  await page.click("#latest");
  await page.locator("#report .rows").nth(1).locator("button").first().click();
  await page.locator(".verdict:not(.good)").waitFor();
  await page.fill("#open-height", "999999");
  await page.keyboard.press("Enter");
  await page.getByText("It is not known what happened").waitFor();
  await page.setViewportSize({ width: 400, height: 800 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
  assert.deepEqual(complaints, []);

  const timings = await page.evaluate(() =>
    performance.getEntriesByType("resource").map((it) => [it.name, it.duration]),
  );
  for (const route of ["state", "height", "report"]) {
    const millis = timings
      .filter(([name]) => name.includes(`api/${route}`))
      .map(([, duration]) => Math.round(duration));
    console.log(`Milliseconds for ${route}: ${millis.join(", ")}`);
  }
});
