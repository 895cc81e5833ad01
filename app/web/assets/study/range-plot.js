// A quantity's ranges or an event's probabilities as SVG: a line for each row, and the true value across them.

import { axisOf } from "../axis.js";
import { fill, h, refill, svg } from "../dom.js";
import { distinct, level, percent, plural, shorten } from "../numbers.js";
import { gridLines, texts } from "../plot.js";
import { centreOf } from "./panel.js";

const [WIDTH, RIGHT, BELOW, LETTER, LONGEST_NAME] = [330, 18, 22, 7, 14];
const FARTHEST = 2.5; // from the middle of the plot's core, in lengths of that core
const CHANCES = { position: (chance) => chance, ticks: () => [0, 0.5, 1].map((chance) => [chance, percent(chance)]) };

/**
 * Draw in `place`, keeping what has not changed. Each row has a `name`, its `values` or null, and a `kind`, which is
 * its class. The first is the pool's. An event has no `levels`, and one value.
 */
export function rangePlot(place, item, rows, levels) {
  const answers = rows.map(({ values }) => values).filter(Boolean);
  if (answers.length === 0) return fill(place, h("p.note", "Nobody answered."));
  const names = rows.map(({ name }) => shorten(name, LONGEST_NAME));
  const [pitch, axis] = [
    rows.length > 20 ? 12 : 17,
    levels.length > 0 ? axisFor(item, answers, rows[0].values) : CHANCES,
  ];
  const [left, bottom] = [20 + LETTER * Math.max(...names.map(({ length }) => length)), pitch * rows.length + 6];
  const x = (value) =>
    (left + (WIDTH - left - RIGHT) * Math.min(Math.max(axis.position(value), -0.02), 1.02)).toFixed(1);
  const y = (index) => 2 + pitch * (index + 0.5);
  const ticks = axis.ticks((WIDTH - left) / LETTER);
  const quartiles = quartilesOf(levels);

  function marks(kind) {
    let [thin, thick, dots, arrows] = ["", "", "", ""];
    rows.forEach(({ values: quantiles, kind: own }, index) => {
      if (own !== kind || !quantiles) return;
      const [low, centre, high] = [0, Math.max(centreOf(levels), 0), -1].map((place) => quantiles.at(place));
      const span = (from, to) => `M${x(from)} ${y(index)}H${x(to)}`;
      thin += span(levels.length > 0 ? low : 0, high);
      if (quartiles) thick += span(...quartiles.map((place) => quantiles[place]));
      if (Math.abs(axis.position(centre) - 0.5) <= 0.5)
        dots += `M${x(centre)} ${y(index)}m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0`;
      if (axis.position(low) < 0) arrows += `M${x(low)} ${y(index)}m-4 0l6-3v6z`;
      if (axis.position(high) > 1) arrows += `M${x(high)} ${y(index)}m4 0l-6-3v6z`;
    });
    const paths = Object.entries({ thin, thick, dots, arrows }).map(
      ([name, d]) => d && svg("path", { class: name, d }),
    );
    return svg("g", { class: kind }, paths);
  }

  const unit = [item.unit && shorten(item.unit, 40), item.scale === "log" && "log scale"].filter(Boolean).join(", ");
  if (!place.querySelector("svg")) fill(place, svg("svg", { role: "img" }), h("p.readout", unit));
  const [plot, readout] = place.children;
  function read({ clientY }) {
    const box = plot.getBoundingClientRect();
    const pointed = rows[Math.floor((((clientY - box.top) * WIDTH) / box.width - 2) / pitch)];
    readout.textContent = pointed ? `${shorten(pointed.name, 20)}: ${inWords(pointed.values, levels)}` : unit;
  }
  const about = `${levels.length > 0 ? "Ranges" : "Probabilities"} for ${item.id} of ${plural(rows.length - 1, "expert")}. Pooled: ${inWords(rows[0].values, levels)}.`;
  plot.setAttribute("viewBox", `0 0 ${WIDTH} ${bottom + BELOW}`);
  plot.setAttribute("aria-label", about);
  const below = ticks.map(([value, label]) => [x(value), bottom + 17, label]);
  const beside = names.map((name, index) => [left - 14, y(index) + 4, name]);
  refill(
    plot,
    gridLines(ticks.map(([value]) => `M${x(value)} 0V${bottom + 4}`)),
    texts("ticks", below),
    texts("names", beside),
    ["light", "weighted", "pool"].map(marks),
    item.realization !== null &&
      svg("path", { class: "realization", d: `M${x(Number(item.realization))} 0V${bottom}` }),
  );
  plot.onpointermove = read;
  plot.onpointerleave = () => (readout.textContent = unit);
}

/** The positions of 25% and 75%, if both are inner levels. */
export function quartilesOf(levels) {
  const places = [0.25, 0.75].map((quartile) => levels.slice(0, -1).indexOf(quartile));
  return places.every((place) => place > 0) ? places : null;
}

function inWords(quantiles, levels) {
  if (!quantiles) return "no answer";
  if (levels.length === 0) return percent(quantiles[0], 1);
  return distinct(quantiles)
    .map((text, index) => (levels.length > 3 ? text : `${text} (${level(levels[index])})`))
    .join(" · ");
}

/** An axis for all answers, unless a few wild ones would squash the rest into a dot. The report has the same rule. */
function axisFor(item, answers, pooled) {
  const lows = answers.map((answer) => answer[0]).sort((a, b) => a - b);
  const highs = answers.map((answer) => answer.at(-1)).sort((a, b) => b - a);
  const quarter = Math.floor(answers.length / 4);
  const kept = [lows[quarter], highs[quarter], ...(pooled ?? []), item.realization ?? []].flat();
  const around = (values) => axisOf(Math.min(...values), Math.max(...values), item.scale === "log");
  const core = around(kept);
  return around([...lows, ...highs, ...kept].filter((value) => Math.abs(core.position(value) - 0.5) <= FARTHEST));
}
