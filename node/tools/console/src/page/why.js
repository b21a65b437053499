// What the history says of one height: the verdict, the facts, and when each validator's votes came.

import { html, span, svg } from "./dom.js";

const [LEFT, WIDTH, STRIP, TICKS] = [80, 620, 54, 4];
const LATEST_NAMED = 4;
const KINDS = ["Prevotes", "Precommits"];

/** Validators choose their own names, so the start of the address stays beside each. @param {string} text @param {Namer} nameOf */
export function named(text, nameOf) {
  return text.replace(/\b[0-9A-F]{40}\b/g, (address) =>
    nameOf(address) ? `${nameOf(address)} (${address.slice(0, 6)})` : address.slice(0, 6),
  );
}

/** A dot for each vote, from left to right in time. @param {Explanation} why @param {number[]} times @param {Namer} nameOf */
function arrivals(why, times, nameOf) {
  const start = Math.min(why.began ?? Infinity, ...times);
  const length = Math.max(1, Math.max(...times) - start);
  const x = (/** @type {number} */ time) => LEFT + ((time - start) / length) * (WIDTH - LEFT - 8);
  const strips = KINDS.flatMap((kind, slot) => {
    const [top, quorum] = [slot * STRIP + 6, why.quorums[slot]];
    const dots = why.votes.flatMap((row, place) => {
      const came = row.came[slot];
      if (came === null) return [];
      const [isOwn, peer] = [row.address === why.address, row.through[slot]];
      const attributes = {
        class: `dot ${row.votes[slot] ? "block" : "nil"} ${isOwn ? "own" : ""}`,
        cx: x(came),
        cy: top + 6 + ((place + 0.5) / why.votes.length) * (STRIP - 20),
        r: isOwn ? 5 : 3,
      };
      const title = `${named(row.address, nameOf)}: ${span(came - start)}${peer ? `, through ${peer.slice(0, 8)}` : ""}`;
      return [svg("circle", attributes, svg("title", {}, title))];
    });
    const mark =
      quorum === null
        ? []
        : [{ class: "quorum", x1: x(quorum), x2: x(quorum), y1: top, y2: top + STRIP - 8 }];
    const label = svg(
      "text",
      { class: "lane", x: LEFT - 10, y: top + STRIP / 2, "text-anchor": "end" },
      kind,
    );
    return [label, ...mark.map((line) => svg("line", line)), ...dots];
  });
  const ticks = Array.from({ length: TICKS + 1 }, (_, at) => {
    const anchor = at === TICKS ? "end" : "middle";
    const place = {
      class: "note",
      x: x(start + (length * at) / TICKS),
      y: 2 * STRIP + 16,
      "text-anchor": anchor,
    };
    return svg("text", place, at === 0 ? "0" : span((length * at) / TICKS));
  });
  const viewBox = `0 0 ${WIDTH} ${2 * STRIP + 22}`;
  return svg("svg", { viewBox, role: "img", "aria-label": "When each vote came" }, ...strips, ...ticks);
}

/** @param {string} title @param {VoteRow[]} rows @param {Namer} nameOf */
function listed(title, rows, nameOf) {
  const names = rows.slice(0, LATEST_NAMED).map((row) => named(row.address, nameOf));
  const more = rows.length > LATEST_NAMED ? ` and ${rows.length - LATEST_NAMED} more` : "";
  return rows.length === 0 ? [] : [html("p", {}, `${title}: ${names.join(", ")}${more}.`)];
}

/** @param {Explanation} why @param {Namer} nameOf */
export function explanation(why, nameOf) {
  const mood =
    why.is_signed === false
      ? "bad"
      : why.cause === "healthy"
        ? "good"
        : why.cause === "unknown"
          ? ""
          : "warn";
  const facts = html(
    "div",
    { class: "facts" },
    ...why.details.map((text) => html("p", {}, named(text, nameOf))),
  );
  const times = why.votes.flatMap((row) => row.came).filter((time) => time !== null);
  const late = why.votes.filter((row) => (row.came[1] ?? 0) > (why.quorums[1] ?? Infinity));
  late.sort((one, other) => (other.came[1] ?? 0) - (one.came[1] ?? 0));
  const missing = why.votes.filter((row) => row.is_in_chain === false);
  const votes = html(
    "div",
    { class: "facts scrolls" },
    ...(times.length > 0
      ? [
          arrivals(why, times, nameOf),
          html("p", {}, "A dashed line marks two thirds of the power, and a ring this validator."),
        ]
      : []),
    ...listed("Not in the chain", missing, nameOf),
    ...listed("The last to precommit", late.slice(0, LATEST_NAMED), nameOf),
  );
  const verdict = html("p", { class: `verdict ${mood}` }, named(why.summary, nameOf));
  return html("div", { class: "explanation" }, verdict, html("div", { class: "split" }, facts, votes));
}
