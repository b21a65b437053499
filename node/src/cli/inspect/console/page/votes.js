// A column for each recent height: how long it took, and how each validator voted.

import { html, notice, span } from "./dom.js";

const COLUMN_PIXELS = 19;
const LABEL_PIXELS = 120;

/** @param {boolean | null | undefined} vote */
function word(vote) {
  if (vote === true) return "block";
  return vote === false ? "nil" : "absent";
}

/** @param {Height} height */
function duration({ began, committed }) {
  return committed === null ? 0 : committed - began;
}

/** @param {Height} height @param {string[]} addresses @param {number} longest @param {boolean} isChosen */
function column(height, addresses, longest, isChosen) {
  const bar = html("b", { class: height.committed === null ? "open" : height.round > 0 ? "late" : "" });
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
    html("small", {}, height.height % 5 === 0 ? String(height.height) : ""),
  );
}

/** @param {State} state @param {number | undefined} chosen @param {number} pixels */
export function votes(state, chosen, pixels) {
  if (!state.is_recording) return notice("this node records nothing: set tracing.recorder_messages above 0");
  const heights = state.heights.slice(-Math.max(1, Math.floor((pixels - LABEL_PIXELS) / COLUMN_PIXELS)));
  if (heights.length === 0) return notice("no height has begun within the record");
  const members = state.consensus?.validators ?? [];
  const addresses = [
    ...new Set([
      ...members.map((voter) => voter.address),
      ...heights.flatMap((height) => Object.keys(height.votes)),
    ]),
  ];
  const nameOf = (/** @type {string} */ address) =>
    state.nodes.find((node) => node.address === address)?.name.moniker;
  addresses.sort(
    (one, other) =>
      Number(!nameOf(one)) - Number(!nameOf(other)) || (nameOf(one) ?? "").localeCompare(nameOf(other) ?? ""),
  );
  const longest = Math.max(1, ...heights.map(duration));
  const labels = addresses.map((address) => {
    const power = members.find((voter) => voter.address === address)?.power;
    const note = address.slice(0, 6) + (power === undefined ? "" : ` · ${power}`);
    return html(
      "span",
      { class: "label", title: `${address}, power ${power ?? "unknown"}` },
      html("bdi", {}, nameOf(address) ?? "validator"),
      html("code", {}, note),
    );
  });
  const scale = html(
    "span",
    { class: "bar" },
    html("span", {}, longest > 1 ? span(longest) : ""),
    html("span", {}, "time to commit"),
  );
  const columns = heights.map((height) => column(height, addresses, longest, height.height === chosen));
  return html("div", { class: "grid" }, html("div", { class: "labels" }, scale, ...labels), ...columns);
}
