// The actors, boxed by supervisor, and the traffic between them.

import { svg } from "./dom.js";

const [WIDTH, HEIGHT, ROW, COLUMN, PAD, TITLE] = [128, 38, 46, 184, 9, 26];
const LONGEST_TITLE = 18;
/** Those that talk most stand side by side. Any other supervisor goes in the last column. */
const COLUMNS = [["services", "network"], ["workers", "outside"], ["chain", "root"], ["abci"]];
/** @type {Record<string, string>} */
const OUTSIDERS = { peer: "peers", connection: "peers", client: "clients" };

/** @typedef {{x: number, y: number}} Place */

/** @param {string} name @returns {Actor} */
function outsider(name) {
  return {
    name,
    supervisors: ["outside"],
    state: "outside",
    restarts: 0,
    depth: 0,
    dropped: 0,
    last_fault: null,
  };
}

/** The supervisors below the root, or only the last if they would not fit. @param {string[]} path */
function groupTitle(path) {
  const whole = path.slice(path.length > 1 ? 1 : 0).join(" / ");
  return whole.length <= LONGEST_TITLE ? whole : path[path.length - 1];
}

/** @param {Actor[]} actors */
function layOut(actors) {
  const groupOf = (/** @type {Actor} */ actor) => actor.supervisors.at(-1) ?? "root";
  const others = [...new Set(actors.map(groupOf))].filter((name) => !COLUMNS.flat().includes(name));
  const columns = COLUMNS.map((names, at) =>
    (at === COLUMNS.length - 1 ? [...names, ...others] : names)
      .map((name) => actors.filter((actor) => groupOf(actor) === name))
      .filter((group) => group.length > 0),
  );
  const heightOf = (/** @type {Actor[][]} */ groups) =>
    groups.flat().length * ROW + groups.length * (TITLE + 14) - 12;
  const height = Math.max(...columns.map(heightOf));
  /** @type {Map<string, Place>} */
  const places = new Map();
  const boxes = columns.flatMap((groups, column) => {
    let top = (height - heightOf(groups)) / 2 + 1;
    return groups.map((group) => {
      const [x, y, tall] = [column * COLUMN + 14, top, TITLE + group.length * ROW];
      group.forEach((actor, row) => places.set(actor.name, { x: x + PAD, y: y + TITLE + row * ROW }));
      top += tall + 14;
      const path = group[0].supervisors;
      const title = svg("text", { x: x + PAD + 2, y: y + 17 }, groupTitle(path));
      const box = svg("rect", { x, y, width: WIDTH + 2 * PAD, height: tall, rx: 11 });
      return svg("g", { class: `group ${group[0].state === "outside" ? "outside" : ""}` }, box, title);
    });
  });
  return { places, boxes, height };
}

/** @param {Place} one @param {Place} other */
function curve(one, other) {
  const [left, right] = one.x <= other.x ? [one, other] : [other, one];
  const [from, to] = [left.y + HEIGHT / 2, right.y + HEIGHT / 2];
  if (left.x === right.x) {
    const bulge = left.x - Math.min(28, 12 + Math.abs(to - from) / 8);
    return `M${left.x} ${from}C${bulge} ${from} ${bulge} ${to} ${left.x} ${to}`;
  }
  const middle = (left.x + WIDTH + right.x) / 2;
  return `M${left.x + WIDTH} ${from}C${middle} ${from} ${middle} ${to} ${right.x} ${to}`;
}

/** @param {number} rate */
function perSecond(rate) {
  return rate >= 1000 ? `${(rate / 1000).toFixed(1)}k/s` : `${rate.toFixed(rate < 10 ? 1 : 0)}/s`;
}

/** @param {Actor} actor @param {Place} place @param {number} rate */
function card(actor, { x, y }, rate) {
  const isUp = ["running", "outside"].includes(actor.state);
  const notes = [
    isUp ? (rate > 0 ? perSecond(rate) : "idle") : actor.state,
    ...(actor.depth > 0 ? [`${actor.depth} queued`] : []),
    ...(actor.restarts > 0 ? [`↻ ${actor.restarts}`] : []),
  ];
  const facts = `${actor.name}: ${actor.state}, ${actor.depth} queued, ${actor.dropped} dropped, ${actor.restarts} restarts`;
  return svg(
    "g",
    { class: `actor ${actor.state}`, transform: `translate(${x} ${y})`, "data-actor": actor.name },
    svg("title", {}, [facts, actor.last_fault ?? ""].join("\n").trim()),
    svg("rect", { width: WIDTH, height: HEIGHT, rx: 7 }),
    svg("circle", { cx: 13, cy: 13, r: 3.5 }),
    svg("text", { x: 23, y: 17 }, actor.name),
    svg("text", { x: 23, y: 30.5, class: actor.restarts > 0 ? "note warn" : "note" }, notes.join(" · ")),
  );
}

/** @param {State} state */
export function graph(state) {
  const actors = [...state.actors, outsider("peers"), outsider("clients")];
  const { places, boxes, height } = layOut(actors);
  const traffic = state.traffic.map((edge) => ({
    ...edge,
    from: OUTSIDERS[edge.from] ?? edge.from,
    to: OUTSIDERS[edge.to] ?? edge.to,
  }));
  const sum = (/** @type {(edge: Edge) => boolean} */ fits) =>
    traffic.filter(fits).reduce((all, edge) => all + edge.per_second, 0);
  const lines = [...places].flatMap(([one, here], at) =>
    [...places].slice(at + 1).flatMap(([other, there]) => {
      const rate = sum(({ from, to }) => (from === one && to === other) || (from === other && to === one));
      const width = Math.min(6, 0.6 + Math.log10(1 + rate) * 1.4).toFixed(1);
      const title = svg("title", {}, `${one} ↔ ${other}: ${perSecond(rate)}`);
      return rate > 0
        ? [svg("path", { class: "edge", d: curve(here, there), "stroke-width": width }, title)]
        : [];
    }),
  );
  const cards = actors.map((actor) => {
    const rate = sum(
      ({ from, to }) => to === actor.name || (actor.state === "outside" && from === actor.name),
    );
    return card(actor, /** @type {Place} */ (places.get(actor.name)), rate);
  });
  const viewBox = `0 0 ${3 * COLUMN + WIDTH + 2 * PAD + 16} ${height}`;
  return svg(
    "svg",
    { viewBox, role: "img", "aria-label": "The actors and their traffic" },
    ...boxes,
    ...lines,
    ...cards,
  );
}
