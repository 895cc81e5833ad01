// A forecast over time as SVG: a band for each central interval, and a line for the median.

import { axisOf } from "../axis.js";
import { h, svg } from "../dom.js";
import { level } from "../numbers.js";
import { gridLines, picture, texts } from "../plot.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BELOW, MOST_LABELS] = [480, 210, 56, 40, 10, 26, 5];

/** Each task has a `name`, and its value `at` each level. */
export function fanPlot(tasks, levels) {
  const values = tasks.flatMap(({ at }) => levels.map((each) => at.get(each)));
  const axis = axisOf(Math.min(0, ...values), Math.max(...values), false);
  const x = (index) => LEFT + ((WIDTH - LEFT - RIGHT) * index) / (tasks.length - 1);
  const y = (value) => (TOP + (HEIGHT - TOP - BELOW) * (1 - axis.position(value))).toFixed(1);
  const points = (each) => tasks.map(({ at }, index) => `${x(index)} ${y(at.get(each))}`);
  const outline = (lower, upper) => `M${[...points(lower), ...points(upper).reverse()].join("L")}z`;
  const band = (lower, index) => svg("path", { class: "band", d: outline(lower, levels.at(-1 - index)) });
  const [ticks, stride] = [axis.ticks(Infinity), Math.ceil(tasks.length / MOST_LABELS)];
  const about = `The ensemble from ${level(levels[0])} to ${level(levels.at(-1))}. The table below has the values.`;
  const heights = ticks.map(([value, label]) => [LEFT - 8, Number(y(value)) + 4, label]);
  const times = tasks.map(({ name }, index) => [x(index), HEIGHT - 6, name]).filter((_, index) => index % stride === 0);
  const bands = levels.filter((each) => each < 0.5).map(band);
  const median = levels.includes(0.5) && svg("path", { d: `M${points(0.5).join("L")}` });
  const grid = gridLines(ticks.map(([value]) => `M${LEFT} ${y(value)}H${WIDTH - RIGHT}`));
  const marks = [grid, texts("label", heights), texts("ticks", times), svg("g", { class: "weighted" }, bands, median)];
  return h("div.plot", picture(WIDTH, HEIGHT, about, marks));
}
