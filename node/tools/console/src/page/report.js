// The history, summed up.

import { html, notice, span } from "./dom.js";
import { named } from "./why.js";

const HEIGHTS_LINKED = 3;
const MOST_ROWS = 300;

/** @param {number} height */
function link(height) {
  return html("button", { "data-height": height }, String(height));
}

/** @param {number} number */
function count(number) {
  return number.toLocaleString("en");
}

/** @param {string} cause */
function words(cause) {
  return cause.replaceAll("_", " ");
}

/** @param {string} title @param {string[]} headings @param {(Node | string)[][]} rows */
function table(title, headings, rows) {
  const head = html("tr", {}, ...headings.map((heading) => html("th", {}, heading)));
  const body = rows
    .slice(0, MOST_ROWS)
    .map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))));
  const content = html("div", { class: "rows", tabindex: 0 }, html("table", {}, head, ...body));
  return html("div", {}, html("h3", {}, title), rows.length > 0 ? content : notice("none"));
}

/** @param {string} what @param {Report["missed_by_cause"]} byCause */
function causes(what, byCause) {
  const rows = Object.entries(byCause).sort(([, [one]], [, [other]]) => other - one);
  return rows.map(([cause, [times, latest]]) => [
    words(cause),
    what,
    count(times),
    html("span", {}, ...latest.slice(-HEIGHTS_LINKED).map(link)),
  ]);
}

/** @param {Report} report @param {Namer} nameOf */
export function report(report, nameOf) {
  if (report.range === null) return notice("the history has no height of that time");
  const totals = {
    Heights: report.heights,
    Signed: report.signed,
    Missed: report.missed,
    Proposed: report.proposed,
  };
  const figures = Object.entries(totals).map(([name, value]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, count(value))),
  );
  const missed = [...causes("vote", report.missed_by_cause), ...causes("proposal", report.lost_by_cause)];
  const slowest = report.slowest.map((slow) => [
    words(slow.cause),
    span(slow.took),
    String(slow.round),
    link(slow.height),
  ]);
  const peers = report.peers.map((peer) => [
    html("bdi", { title: peer.id }, `${peer.id.slice(0, 8)} ${peer.moniker}`),
    ...[peer.first_votes, peer.first_blocks, peer.repeats].map(count),
  ]);
  const validators = report.validators.map((row) => [
    html("bdi", { title: row.address }, named(row.address, nameOf)),
    count(row.missed),
    row.seen === 0 ? "" : `${Math.round((100 * row.late) / row.seen)}%`,
    row.seen === 0 ? "" : `${row.mean_delay < 0 ? "−" : "+"}${span(Math.abs(row.mean_delay))}`,
  ]);
  const tables = html(
    "div",
    { class: "tables" },
    table("What this validator missed", ["Cause", "What", "Times", "Last at"], missed),
    table("The slowest heights", ["Cause", "Took", "Round", "Height"], slowest),
    table("Peers", ["Peer", "First with votes", "First with blocks", "Repeats"], peers),
    table("Validators", ["Validator", "Missed", "After the quorum", "Mean delay"], validators),
  );
  return html("div", {}, html("dl", {}, ...figures), tables);
}
