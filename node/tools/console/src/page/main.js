// Polls the console's server, and answers the reader's choices.

import { byId, html, notice, sentence, show } from "./dom.js";
import { graph } from "./graph.js";
import { report } from "./report.js";
import * as trace from "./trace.js";
import { votes } from "./votes.js";
import { explanation, named } from "./why.js";

const REFRESH_MILLIS = 1000;
const REPORT_MILLIS = 60_000;
const COLOURS = 6;
const CALM = ["healthy", "waiting_for_transactions"];
const PASSING = ["catching_up", "application_slow", "signer_slow", "no_agreement"];

/** @type {{node: number, height?: number, state?: State, traced?: string, reported?: string, refreshes: number, searches: number}} */
const view = { node: 0, refreshes: 0, searches: 0 };

/** @template T @param {string} route @param {Record<string, string>} query @returns {Promise<T | Refusal>} */
async function ask(route, query = {}) {
  try {
    const response = await fetch(
      `api/${route}?${new URLSearchParams({ node: String(view.node), ...query })}`,
    );
    return response.ok ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "the console does not answer: run troupe console again" };
  }
}

/** @param {NodeName} name */
function palette(name) {
  return `n${Math.max(0, view.state?.nodes.findIndex((node) => node.name.id === name.id) ?? 0) % COLOURS}`;
}

/** @type {Namer} */
function nameOf(address) {
  return (
    view.state?.nodes.find((node) => node.address === address)?.name.moniker ?? view.state?.names[address]
  );
}

/** @param {Heading} node */
function mood({ why, trouble }) {
  if (trouble === null && CALM.includes(why.cause)) return "good";
  return trouble === null && PASSING.includes(why.cause) ? "warn" : "bad";
}

/** @param {State} state */
function showHeading(state) {
  const [own, facts] = [state.nodes[view.node], state.consensus];
  const tabs = state.nodes.map((node, at) => {
    const attributes = {
      id: `node-${at}`,
      "data-node": at,
      "aria-pressed": String(at === view.node),
      title: node.trouble ?? node.why.summary,
    };
    return html(
      "button",
      attributes,
      html("i", { class: mood(node) }),
      html("bdi", {}, node.name.moniker || `home ${at + 1}`),
    );
  });
  show("nodes", ...tabs);
  document.title = `${own.name.moniker} · Troupe`;
  byId("why").dataset.mood = mood(own);
  // A healthy round's details change too fast to read.
  const details = own.why.details.filter(
    (text, at) => at === 0 || mood(own) !== "good" || text.includes("fault"),
  );
  show("summary", sentence(own.trouble ?? named(own.why.summary, nameOf)));
  show(
    "details",
    own.trouble === null
      ? named(details.join(" "), nameOf)
      : "What follows is the last that it said, and its history.",
  );
  const place = facts ? { Height: facts.height, Round: facts.round, Peers: facts.peer_heights.length } : {};
  const figures = Object.entries({ ...place, Chain: own.name.chain_id });
  show(
    "figures",
    ...figures.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, String(value)))),
  );
}

/** A stuck height matters more than the last one committed. @param {State} state */
function latest(state) {
  const isStuck = mood(state.nodes[view.node]) !== "good";
  // The history explains a height once the next block has told whose votes count.
  const settled = isStuck
    ? undefined
    : state.heights
        .slice(-5)
        .filter((height) => height.is_signed !== null)
        .at(-1);
  const decided = state.heights.filter((height) => isStuck || height.committed !== null).at(-1);
  return (settled ?? decided ?? state.heights.at(-1))?.height;
}

/** @param {number} height @param {number} turn */
async function showHeight(height, turn) {
  const key = `${view.node} ${height}`;
  if (view.traced === key) return;
  const answer = /** @type {(HeightTrace | Refusal) & {why?: Explanation | null}} */ (
    await ask("height", { height: String(height) })
  );
  if (turn !== view.refreshes) return;
  show("height-title", `Height ${height}`);
  // The other nodes' records may be a refresh behind, so the latest height is asked for again.
  const isFinal = height + 4 < (view.state?.heights.at(-1)?.height ?? 0);
  show("height-why", ...(answer.why ? [explanation(answer.why, nameOf)] : []));
  view.traced = isFinal ? key : undefined;
  if ("error" in answer) {
    show("height-note");
    show("height", notice(answer.error));
  } else {
    show(
      "height-note",
      `${answer.is_committed ? "The chain of causes that ended in the commit." : "Not committed: the chain of causes so far."} Slowest: ${answer.blame ?? "nobody"}.`,
    );
    show("height", trace.height(answer, palette));
  }
}

/** A report reads the whole period, so it is renewed only once a minute, or as a young history grows. @param {State} state */
async function showReport(state) {
  const since = /** @type {HTMLSelectElement} */ (byId("since")).value;
  const age = Math.ceil(Math.log2(1 + (state.heights.at(-1)?.height ?? 0)));
  const key = `${view.node} ${since} ${age} ${Math.floor(Date.now() / REPORT_MILLIS)}`;
  if (view.reported === key) return;
  view.reported = key;
  const answer = /** @type {Report | Refusal} */ (await ask("report", { since }));
  if (view.reported !== key) return;
  const range = "error" in answer ? null : answer.range;
  show("report-note", range ? `Heights ${range[0]} to ${range[1]}.` : "");
  show("report", "error" in answer ? notice(answer.error) : report(answer, nameOf));
}

async function refresh() {
  const turn = ++view.refreshes;
  const state = /** @type {State | Refusal} */ (await ask("state"));
  if (turn !== view.refreshes) return;
  if ("error" in state) {
    byId("why").dataset.mood = "bad";
    show("summary", sentence(state.error));
    return;
  }
  view.state = state;
  const height = view.height ?? latest(state);
  showHeading(state);
  show("graph", graph(state));
  show("votes", votes(state, height, byId("votes").clientWidth, nameOf));
  void showReport(state);
  byId("latest").hidden = view.height === undefined;
  byId("height-panel").hidden = height === undefined;
  if (height !== undefined) await showHeight(height, turn);
}

/** @param {string} tx */
async function search(tx) {
  const turn = ++view.searches;
  byId("tx-panel").hidden = false;
  show("tx-query", tx);
  show("tx", notice("reading the record"));
  const answer = /** @type {TxTrace | Refusal} */ (await ask("tx", { tx }));
  if (turn === view.searches)
    show("tx", "error" in answer ? notice(answer.error) : trace.transaction(answer, palette));
}

/** @param {Event} event */
function choose({ target }) {
  const button = target instanceof Element ? target.closest("button") : null;
  if (button?.dataset.node) view.node = Number(button.dataset.node);
  else if (button?.dataset.height) view.height = Number(button.dataset.height);
  else if (button?.id === "latest") view.height = undefined;
  else return;
  void refresh();
  if (button.closest("#report")) byId("height-panel").scrollIntoView({ block: "nearest" });
}

// A refresh between the press and the release would swallow a click, so only keys go by clicks.
document.addEventListener("pointerdown", choose);
document.addEventListener("click", (event) => event.detail === 0 && choose(event));
byId("tx-close").addEventListener("click", () => (byId("tx-panel").hidden = true));
byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  void search(/** @type {HTMLInputElement} */ (byId("query")).value);
});

byId("open").addEventListener("submit", (event) => {
  event.preventDefault();
  view.height = Number(/** @type {HTMLInputElement} */ (byId("open-height")).value);
  void refresh();
});
byId("since").addEventListener("change", () => void refresh());

async function poll() {
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, REFRESH_MILLIS);
  }
}

void poll();
