// A column for each recent height: how long it took, and how each validator voted.

import { html, notice, span } from "./dom.js";

const COLUMN_PIXELS = 19;
const LABEL_PIXELS = 120;
const MOST_ROWS = 8;
const POWER = new Intl.NumberFormat("en", { notation: "compact" });

/** @param {boolean | null | undefined} vote */
function word(vote) {
  if (vote === true) return "block";
  return vote === false ? "nil" : "absent";
}

/** @param {Height} height */
function duration({ began, committed }) {
  return committed === null ? 0 : committed - began;
}

/** @param {Height} height */
function barClass({ committed, is_signed, round }) {
  if (committed === null) return "open";
  if (is_signed === false) return "missed";
  return round > 0 ? "late" : "";
}

/** @param {Height} height @param {string[][]} validators Those with a row, and the others.
 * @param {number} longest @param {boolean} isChosen */
function column(height, [addresses, others], longest, isChosen) {
  const bar = html("b", { class: barClass(height) });
  bar.style.height = `${height.committed === null ? 100 : Math.max(3, (100 * duration(height)) / longest)}%`;
  const cells = addresses.map((address) => {
    const [prevote, precommit] = [0, 1].map((slot) => word(height.votes[address]?.[slot]));
    const attributes = {
      class: `cell ${address === height.proposer ? "proposer" : height.passed_over.includes(address) ? "failed" : ""}`,
      title: `Prevote: ${prevote}. Precommit: ${precommit}.`,
    };
    return html("span", attributes, html("i", { class: prevote }), html("i", { class: precommit }));
  });
  const title = `Height ${height.height}, round ${height.round}: ${height.committed === null ? "undecided" : span(duration(height))}`;
  return html(
    "button",
    {
      id: `height-${height.height}`,
      "data-height": height.height,
      title,
      "aria-label": title,
      "aria-pressed": String(isChosen),
    },
    html("span", { class: "bar" }, bar),
    ...cells,
    ...(others.length > 0 ? [rest(height, others)] : []),
    html("small", {}, height.height % 5 === 0 ? String(height.height) : ""),
  );
}

/** Of many validators, only this node's and those that miss the most get a row.
 * @param {string[]} all @param {Height[]} heights @param {string | undefined} own @param {Namer} nameOf */
function chooseRows(all, heights, own, nameOf) {
  const byName = (/** @type {string} */ one, /** @type {string} */ other) =>
    Number(!nameOf(one)) - Number(!nameOf(other)) ||
    (nameOf(one) ?? one).localeCompare(nameOf(other) ?? other);
  if (all.length <= MOST_ROWS) return [...all].sort(byName);
  // The last two may still be getting their votes.
  const past = heights.slice(0, -2).filter((height) => Object.keys(height.votes).length > 0);
  const misses = new Map(
    all.map((address) => [address, past.filter((height) => !height.votes[address]?.[1]).length]),
  );
  const count = (/** @type {string} */ address) => misses.get(address) ?? 0;
  const worst = all.filter((address) => address !== own && count(address) > 0);
  worst.sort((one, other) => count(other) - count(one) || byName(one, other));
  return [...all.filter((address) => address === own), ...worst].slice(0, MOST_ROWS - 1);
}

/** One cell for all the validators that have no row. @param {Height} height @param {string[]} addresses */
function rest(height, addresses) {
  const counts = [0, 1].map((slot) => addresses.filter((address) => height.votes[address]?.[slot]).length);
  const halves = counts.map((count) => {
    const half = html("i", { class: count === 0 ? "absent" : "block" });
    half.style.opacity = String(count === 0 ? 1 : 0.25 + (0.75 * count) / addresses.length);
    return half;
  });
  return html(
    "span",
    { class: "cell", title: `For the block: ${counts[0]} prevotes, ${counts[1]} precommits.` },
    ...halves,
  );
}

/** @param {State} state @param {number | undefined} chosen @param {number} pixels @param {Namer} nameOf */
export function votes(state, chosen, pixels, nameOf) {
  if (!state.is_recording) return notice("this node records nothing: set tracing.recorder_messages above 0");
  const heights = state.heights.slice(-Math.max(1, Math.floor((pixels - LABEL_PIXELS) / COLUMN_PIXELS)));
  if (heights.length === 0) return notice("no height has begun within the record");
  const members = state.consensus?.validators ?? [];
  const all = [
    ...new Set([
      ...members.map((voter) => voter.address),
      ...heights.flatMap((height) => Object.keys(height.votes)),
    ]),
  ];
  const addresses = chooseRows(all, heights, state.consensus?.address, nameOf);
  const others = all.filter((address) => !addresses.includes(address));
  const longest = Math.max(1, ...heights.map(duration));
  const labels = addresses.map((address) => {
    const power = members.find((voter) => voter.address === address)?.power;
    const note = address.slice(0, 6) + (power === undefined ? "" : ` · ${POWER.format(power)}`);
    return html(
      "span",
      { class: "label", title: `${address}, power ${power ?? "unknown"}` },
      html("bdi", {}, nameOf(address) ?? "validator"),
      html("code", {}, note),
    );
  });
  if (others.length > 0)
    labels.push(html("span", { class: "label" }, html("bdi", {}, `${others.length} others`)));
  const scale = html(
    "span",
    { class: "bar" },
    html("span", {}, longest > 1 ? span(longest) : ""),
    html("span", {}, "time to commit"),
  );
  const columns = heights.map((height) =>
    column(height, [addresses, others], longest, height.height === chosen),
  );
  return html("div", { class: "grid" }, html("div", { class: "labels" }, scale, ...labels), ...columns);
}
