// The experts' scores and weights. Rows keep their places while settings change, so that the bars can be watched.

import { bar, button, card, cells, fill, fold, h, leftOut, refill, row, table } from "../dom.js";
import { fixed, MISSING, percent, probability, shorten } from "../numbers.js";
import { isCalibration, isQuantity, isTarget, own } from "./panel.js";
import { tickFor } from "./settings.js";
import { inRange } from "./summary.js";

const MOST_ROWS = 500;

export function expertsCard(study) {
  const rows = study.panel.experts.map((expert) => expertRow(study, expert));
  const [pool, { items }] = [h("tr.pool"), study.panel];
  const has = { targets: items.some(isTarget), ranges: items.some(isQuantity), brier: !items.every(isQuantity) };
  const sortBy = (label, key) => button(".sort", label, () => sort(key), { title: "Sort by this column" });
  const heads = [
    sortBy("Expert", () => 0),
    sortBy("Weight", (scores) => scores.weight),
    sortBy("SA", (scores, test) => scores.tests[test].log10_p_value),
    sortBy("Information", (scores) => scores.information),
    has.targets && sortBy("With targets", (scores) => scores.information_all),
    sortBy("Combined", (scores) => scores.combined_score),
    has.ranges && "In range",
    has.brier && sortBy("Brier", ({ brier }) => (brier === null ? null : -brier)),
    h("th.text", { scope: "col" }, "Signs"),
  ];
  const grid = table("Experts", heads, []);
  let sorted = false;

  function sort(key) {
    const rank = ({ scores }) => (scores && key(scores, study.setting("test"))) ?? -Number.MAX_VALUE;
    const order = rows.toSorted((a, b) => rank(b) - rank(a));
    fill(grid.querySelector("tbody"), pool, ...order.slice(0, MOST_ROWS).map(({ element }) => element));
  }

  study.on("scored", ({ result, findings }) => {
    const byId = new Map(result?.experts.map((scores) => [scores.id, scores]));
    const signs = Map.groupBy(findings?.signs ?? [], ({ expert }) => expert);
    const heaviest = Math.max(...[...byId.values()].map((scores) => scores.weight));
    const cellsOf = (scores, id) => scoreCells(scores, study.setting("test"), has, signs.get(id));
    for (const line of rows) line.show(byId.get(line.id), heaviest, cellsOf(byId.get(line.id), line.id));
    fill(pool, ...row(["Pooled forecast", "", ...cellsOf(result?.decision_maker, null)]).children);
    if (!sorted) sort((scores) => scores.weight);
    sorted = true;
  });
  return card(
    "Experts and weights",
    h(
      "p.note",
      "Untick an expert to score the panel without them. SA is also called the calibration score. ",
      has.targets && "Information is the mean over the calibration items, and then with the targets too. ",
      "The combined score is SA times information.",
      has.brier && " A lower Brier score, on events and choices, is better.",
    ),
    h("div.tall", grid),
    leftOut(MOST_ROWS, rows.length, "experts", "The workbook has them all."),
    itemTicks(study),
  );
}

/** The range plots have these ticks too, but lie too far down for the weights to be watched. */
function itemTicks(study) {
  const ticks = study.panel.items
    .slice(0, MOST_ROWS)
    .map(({ id, question }) => h("label.check", { title: question }, tickFor(study, "exclude_items", id), id));
  const element = fold("Calibration items in use", h("div.checks", ticks));
  study.on("changed", ({ panel }) => {
    ticks.forEach((tick, index) => (tick.hidden = !isCalibration(panel.items[index])));
    element.hidden = ticks.every((tick) => tick.hidden);
  });
  return element;
}

function expertRow(study, { id, name }) {
  const tick = tickFor(study, "exclude_experts", id);
  const given = h("input.given", { type: "number", min: 0, step: "any", "aria-label": `Your weight for ${id}` });
  given.onchange = () => study.change({ user_weights: { ...study.settings.user_weights, [id]: Number(given.value) } });
  const [length, share] = [bar(), h("span.share")];
  const fullName = name && name !== id ? h("span.note", ` ${shorten(name, 40)}`) : null;
  const label = h("label.check", tick, h("span", id, fullName));
  const element = row([label, [given, length, share]]);
  study.on("changed", () => {
    given.hidden = study.setting("weighting") !== "user";
    given.value = own(study.settings.user_weights, id) ?? "";
  });
  return {
    id,
    element,
    show(scores, heaviest, rest) {
      this.scores = scores;
      length.set(scores ? scores.weight / heaviest : 0);
      share.textContent = scores ? percent(scores.weight, 1) : tick.checked ? MISSING : "left out";
      element.classList.toggle("faded", !scores?.weight);
      refill(element, [...element.children].slice(0, 2), rest); // the first two may hold the focus
    },
  };
}

function scoreCells(scores, test, has, signs = []) {
  const log = scores?.tests[test].log10_p_value ?? null;
  const logCombined = log !== null && scores.information > 0 ? log + Math.log10(scores.information) : null;
  const texts = [
    probability(scores?.sa, log),
    fixed(scores?.information),
    has.targets && fixed(scores?.information_all),
    probability(scores?.combined_score, logCombined),
    has.ranges && ((scores && inRange(scores)) ?? MISSING),
    has.brier && fixed(scores?.brier, 3),
  ];
  const tags = signs.map(({ tag, message }) => [h("span.tag", { title: message }, tag), " "]);
  return [...cells("td", texts), h("td.text.wraps", tags)];
}
