// Probabilities as SVG: the bars of a choice, and the reliability of the pool on events.

import { fill, h, svg } from "../dom.js";
import { percent, plural, shorten } from "../numbers.js";
import { gridLines, picture, texts } from "../plot.js";

const [WIDTH, RIGHT, LETTER, PITCH, LONGEST_NAME] = [330, 44, 7, 26, 18];
const QUARTERS = [0, 0.25, 0.5, 0.75, 1];

function ticks(values, place) {
  const all = values.map((each) => [...place(each), percent(each)]);
  return texts("ticks", all);
}

/** A bar for the pool's probability of each choice, and a dot for each expert's. The rows are those of a range plot. */
export function choicePlot(place, { id, choices, realization }, [{ values: pooled }, ...experts]) {
  const names = choices.map((name) => `${name === realization ? "✓ " : ""}${shorten(name, LONGEST_NAME)}`);
  const [left, bottom] = [14 + LETTER * Math.max(...names.map(({ length }) => length)), PITCH * choices.length];
  const x = (chance) => left + (WIDTH - left - RIGHT) * chance;
  function line(name, index) {
    const y = PITCH * (index + 0.5);
    const dot = ({ name, values, kind }) =>
      values &&
      svg(
        "circle",
        { class: kind, cx: x(values[index]), cy: y, r: 3 },
        svg("title", `${name}: ${percent(values[index], 1)}`),
      );
    return [
      svg("text", { class: "label", x: left - 8, y: y + 4 }, name),
      pooled && svg("rect", { x: left, y: y - 8, width: x(pooled[index]) - left, height: 16 }),
      pooled && svg("text", { class: "label pooled", x: WIDTH, y: y + 4 }, percent(pooled[index])),
      experts.map(dot),
    ];
  }
  const inWords = pooled?.map((chance, index) => `${choices[index]} ${percent(chance, 1)}`).join(", ") ?? "no answer";
  const grid = gridLines(QUARTERS.map((each) => `M${x(each)} 0V${bottom + 4}`));
  const marks = [grid, ticks([0, 0.5, 1], (each) => [x(each), bottom + 17]), names.map(line)];
  const plot = picture(WIDTH, bottom + 22, `Bars for ${id}. Pooled: ${inWords}.`, marks);
  fill(place, plot, h("p.readout", "Bars are the pool, and dots the experts."));
}

/** Each point has the mean `probability` of `n` events, and the `frequency` with which they happened. */
export function reliabilityPlot(points) {
  const [x, y] = [(chance) => 60 + 250 * chance, (share) => 210 - 200 * share];
  const most = Math.max(...points.map(({ n }) => n));
  const inWords = ({ probability, frequency, n }) =>
    `${plural(n, "event")} given ${percent(probability)}: ${percent(frequency)} happened`;
  const dot = (point) =>
    svg(
      "circle",
      { class: "pool", cx: x(point.probability), cy: y(point.frequency), r: 2 + 6 * Math.sqrt(point.n / most) },
      svg("title", inWords(point)),
    );
  const plot = picture(
    WIDTH,
    250,
    `Reliability. ${points.map(inWords).join(". ")}.`,
    gridLines(QUARTERS.map((q) => `M${x(q)} ${y(0)}V${y(1)}M${x(0)} ${y(q)}H${x(1)}`)),
    svg("path", { class: "light", d: `M${x(0)} ${y(0)}L${x(1)} ${y(1)}` }),
    ticks(QUARTERS, (each) => [x(each), 230]),
    ticks(QUARTERS, (each) => [36, y(each) + 4]),
    svg("text", { class: "ticks", x: x(0.5), y: 247 }, "Pooled probability"),
    svg("text", { class: "ticks", transform: `translate(10 ${y(0.5)}) rotate(-90)` }, "Share that happened"),
    points.map(dot),
  );
  const key =
    "Events with like pooled probabilities make one dot, which is larger for more events. A reliable pool's dots lie " +
    "near the diagonal, though a few events can fall far from it by chance.";
  return h("figure.pair.reliability", h("div.plot", plot), h("figcaption.note", key));
}
