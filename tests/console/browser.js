// Drives the console in headless Chromium. Arguments: URL, MONIKER, TX, a Mermaid file, a folder for screenshots.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openConsole, withBrowser } from "./chromium.js";

const [url, moniker, tx, diagram, screenshots] = process.argv.slice(2);

async function checkConsole(browser) {
  const { page, complaints } = await openConsole(browser, url);
  await page.getByText("The chain is moving").waitFor();
  assert.equal(await page.textContent("#node-0"), moniker);
  assert.equal(await page.title(), `${moniker} · Troupe`);
  await page.locator('.running[data-actor="consensus"]').waitFor();
  await page.locator(".edge", { hasText: "consensus ↔ signer" }).waitFor({ state: "attached" });
  assert((await page.locator("#votes .label bdi").allTextContents()).includes(moniker));
  assert.equal(await page.locator("#votes .label").count(), 4);

  await page.fill("#query", tx);
  await page.keyboard.press("Enter");
  const committed = page.locator("#tx button");
  const height = await committed.getAttribute("data-height");
  assert.equal(await page.textContent("#tx-query"), tx);
  assert.match(await page.textContent("#tx table"), /CheckTx.*PrepareProposal.*FinalizeBlock/);
  await committed.click();
  await page.locator("#height-title", { hasText: new RegExp(`^Height ${height}$`) }).waitFor();
  await page.locator("#height-note", { hasText: "ended in the commit" }).waitFor();
  assert((await page.locator("#height .stretch").count()) > 10);
  assert((await page.locator("#shares li").count()) > 2);
  assert((await page.locator("#votes .block").count()) >= 6);
  await page.locator(".verdict", { hasText: "vote is in the chain" }).waitFor();
  await page.locator("#report td", { hasText: moniker }).first().waitFor();
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(screenshots, `${colorScheme}.png`), fullPage: true });
  }

  await page.fill("#query", await page.textContent("#tx .fate code"));
  await page.keyboard.press("Enter");
  assert.equal(await committed.getAttribute("data-height"), height);
  await page.fill("#query", "never sent");
  await page.keyboard.press("Enter");
  await page.getByText("The recorder has nothing of transaction").waitFor();
  await page.click("#node-2");
  await page.locator('#node-2[aria-pressed="true"]').waitFor();
  await page.setViewportSize({ width: 400, height: 800 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);

  assert.equal(await page.locator("main img, nav img, body script, marquee").count(), 0);
  assert.deepEqual(complaints, []);
}

async function checkDiagram(browser) {
  const page = await browser.newPage();
  await page.addScriptTag({ path: fileURLToPath(import.meta.resolve("mermaid/dist/mermaid.min.js")) });
  const drawn = await page.evaluate(
    async (text) => {
      const { svg } = await globalThis.mermaid.render("diagram", text);
      return new DOMParser().parseFromString(svg, "text/html").body.textContent;
    },
    readFileSync(diagram, "utf8"),
  );
  assert.match(drawn, /FinalizeBlock at/);
  assert(drawn.includes("<marquee>"), "the moniker is drawn as text");
}

await withBrowser(async (browser) => {
  await checkConsole(browser);
  await checkDiagram(browser);
});
