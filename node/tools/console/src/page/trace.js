// The way of one height, or one transaction, through the actors.

import { html, span, svg } from "./dom.js";

const [LEFT, WIDTH, LANE, TOP, TICKS] = [104, 880, 27, 34, 5];
const PLANNED_PAUSE = "timeout_commit";
const SHARES_SHOWN = 7;
const PHASES = ["StepPropose", "StepPrevote", "StepPrecommit", "StepCommit"];

/** @typedef {(node: NodeName) => string} Palette The class that gives a node its colour. */
/** @typedef {{lane: string, node: number, from: number, to: number, isWait: boolean, title: string}} Stretch */

/** @param {string} actor */
function party(actor) {
  if (actor === "connection") return "link";
  return actor.startsWith("abci-") ? "application" : actor;
}

/** Each message waits, and is then worked on until it causes the next. @param {Step[]} path @returns {Stretch[]} */
function stretches(path) {
  return path.flatMap((step, at) => {
    const [title, node] = [`${step.from} → ${step.to}: ${step.kind}`, step.node];
    const end = Math.max(step.started, path[at + 1]?.queued ?? step.started + step.took);
    const wait = {
      lane: step.from === "timer" ? "timers" : party(step.to),
      node,
      from: step.queued,
      to: step.started,
      isWait: true,
      title,
    };
    const work = { lane: party(step.to), node, from: step.started, to: end, isWait: false, title };
    return step.kind === PLANNED_PAUSE ? [work] : [wait, work];
  });
}

/** @param {Step[]} flow @param {(time: number) => number} x @param {number} bottom */
function phases(flow, x, bottom) {
  const starts = flow.filter((step) => PHASES.includes(step.kind));
  return starts.map((step, at) => {
    const [left, name] = [x(step.queued), step.kind.replace("Step", "")];
    const width = Math.max(0, x(starts[at + 1]?.queued ?? Infinity) - left - 2);
    return svg(
      "g",
      { class: "phase" },
      svg("title", {}, name),
      svg("rect", { x: left, y: 0, width, height: bottom, rx: 6 }),
      svg("text", { x: left + 7, y: 18 }, width > name.length * 7.5 ? name : ""),
    );
  });
}

/** @param {HeightTrace} trace @param {Palette} palette */
function lanes(trace, palette) {
  const all = stretches(trace.critical_path);
  const names = [...new Set(all.map((stretch) => stretch.lane))];
  const start = Math.min(
    ...all.map((stretch) => stretch.from),
    ...trace.flow.filter((step) => step.kind === PHASES[0]).map((step) => step.queued),
  );
  const length = Math.max(1, ...all.map((stretch) => stretch.to - start));
  const x = (/** @type {number} */ time) =>
    LEFT + Math.min(1, Math.max(0, (time - start) / length)) * (WIDTH - LEFT);
  const y = (/** @type {string} */ lane) => TOP + (names.indexOf(lane) + 0.5) * LANE;
  const bottom = TOP + names.length * LANE + 6;
  const thread = all.map((one) => `${x(one.from)},${y(one.lane)} ${x(one.to)},${y(one.lane)}`).join(" ");
  const bars = all.map((one) =>
    svg(
      "rect",
      {
        class: `stretch ${palette(trace.nodes[one.node])} ${one.isWait ? "wait" : ""}`,
        x: x(one.from),
        y: y(one.lane) - 7,
        width: Math.max(1.5, x(one.to) - x(one.from)),
        height: 14,
        rx: 2.5,
      },
      svg(
        "title",
        {},
        `${one.title} on ${trace.nodes[one.node].moniker}, ${one.isWait ? "waited" : "took"} ${span(one.to - one.from)}`,
      ),
    ),
  );
  const ticks = Array.from({ length: TICKS + 1 }, (_, at) => {
    const anchor = at === 0 ? "start" : at === TICKS ? "end" : "middle";
    return svg(
      "text",
      { class: "note", x: x(start + (length * at) / TICKS), y: bottom + 16, "text-anchor": anchor },
      at === 0 ? "0" : span((length * at) / TICKS),
    );
  });
  const labels = names.map((name) =>
    svg(
      "text",
      { class: name === trace.blame ? "blamed" : "lane", x: LEFT - 10, y: y(name) + 4, "text-anchor": "end" },
      name,
    ),
  );
  const attributes = {
    viewBox: `0 0 ${WIDTH} ${bottom + 22}`,
    role: "img",
    "aria-label": "The critical path",
  };
  return svg(
    "svg",
    attributes,
    ...phases(trace.flow, x, bottom),
    svg("polyline", { class: "thread", points: thread }),
    ...bars,
    ...ticks,
    ...labels,
  );
}

/** @param {HeightTrace} trace @param {Palette} palette */
function shares(trace, palette) {
  const sum = (/** @type {HeightTrace["shares"]} */ some) =>
    some.reduce((all, share) => all + share.nanos, 0);
  const spent = trace.shares.filter((share) => share.party !== PLANNED_PAUSE);
  const parties = [...new Set(spent.map((share) => share.party))].map((name) =>
    spent.filter((share) => share.party === name),
  );
  parties.sort((one, other) => sum(other) - sum(one));
  const rows = parties.slice(0, SHARES_SHOWN).map((parts) => {
    const pieces = parts.map((share) => {
      const piece = html("i", {
        class: palette(trace.nodes[share.node]),
        title: `${trace.nodes[share.node].moniker}: ${span(share.nanos)}`,
      });
      piece.style.width = `${(100 * share.nanos) / Math.max(1, sum(parties[0]))}%`;
      return piece;
    });
    const figure = `${span(sum(parts))} · ${Math.round((100 * sum(parts)) / Math.max(1, sum(spent)))}%`;
    return html(
      "li",
      {},
      html("span", {}, parts[0].party),
      html("small", {}, figure),
      html("div", {}, ...pieces),
    );
  });
  const pause = sum(trace.shares) - sum(spent);
  const note = pause > 0 ? `After ${span(pause)} of ${PLANNED_PAUSE}.` : "";
  return html(
    "aside",
    {},
    html("h3", {}, `Where the ${span(sum(spent))} went`),
    html("ol", { id: "shares" }, ...rows),
    html("p", {}, note),
  );
}

/** @param {NodeName} node @param {Palette} palette */
function badge(node, palette) {
  return html("span", { class: "badge" }, html("i", { class: palette(node) }), html("bdi", {}, node.moniker));
}

/** @param {HeightTrace} trace @param {Palette} palette */
export function height(trace, palette) {
  const onPath = trace.nodes.filter((_, at) => trace.critical_path.some((step) => step.node === at));
  const legend = html(
    "p",
    { class: "legend" },
    ...onPath.map((node) => badge(node, palette)),
    html("span", {}, "Pale is time spent waiting"),
    ...(trace.is_path_only ? [html("em", {}, "Only the critical path is still kept.")] : []),
    ...trace.gaps.map((gap) => html("em", {}, gap.words)),
  );
  return html(
    "div",
    { class: "split" },
    html("div", { class: "scrolls" }, lanes(trace, palette), legend),
    shares(trace, palette),
  );
}

/** @param {TxTrace} trace @param {Palette} palette */
export function transaction(trace, palette) {
  const start = Math.min(...trace.steps.map((step) => step.queued));
  const length = Math.max(1, ...trace.steps.map((step) => step.started - start));
  const rows = trace.steps.map((step) => {
    const before = step.parent === null ? undefined : trace.steps[step.parent];
    const since = Math.min(before?.started ?? step.queued, step.started);
    const bar = html("i", {
      class: `${palette(trace.nodes[step.node])} ${step.link === "held" ? "wait" : ""}`,
    });
    bar.style.marginLeft = `${(99 * (since - start)) / length}%`;
    bar.style.width = `${(99 * (step.started - since)) / length}%`;
    const gap = span(step.started - since);
    const tie =
      step.link === "wire" && before
        ? `${gap} from ${trace.nodes[before.node].moniker}`
        : step.link === "held"
          ? `held ${gap}`
          : `+${gap}`;
    const cells = [
      span(step.started - start),
      badge(trace.nodes[step.node], palette),
      `${step.from} → ${step.to}`,
      step.kind,
      tie,
      bar,
    ];
    return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
  });
  const fate =
    trace.height === null
      ? "Not committed within the record"
      : html("button", { "data-height": trace.height }, `Committed at height ${trace.height}`);
  const table = html("div", { class: "steps", tabindex: 0 }, html("table", {}, ...rows));
  return html(
    "div",
    {},
    html(
      "p",
      { class: "fate" },
      fate,
      html("span", {}, `${rows.length} messages`),
      html("code", {}, trace.hash),
    ),
    table,
    html("p", { class: "legend" }, ...trace.gaps.map((gap) => html("em", {}, gap.words))),
  );
}
