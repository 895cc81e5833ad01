// A plot of each item, with the tick that leaves it out and the control for its outcome.

import { button, card, dropdown, fill, fold, h, leftOut, numberInput } from "../dom.js";
import { level, listing, shorten } from "../numbers.js";
import { answerOf, centreOf, isQuantity, isTarget, levelsOf, own, sharedLevels } from "./panel.js";
import { choicePlot, reliabilityPlot } from "./probability-plots.js";
import { quartilesOf, rangePlot } from "./range-plot.js";
import { tickFor } from "./settings.js";

const [ITEMS_AT_ONCE, MOST_EXPERTS, FEW_EXPERTS, FEW_EVENTS] = [60, 60, 20, 5];
const REST = 400; // milliseconds without a change

export function itemsCard(study) {
  const { items, experts } = study.panel;
  const waiting = [...items.keys()].sort((a, b) => isTarget(items[b]) - isTarget(items[a]));
  const [figures, grid, reliability] = [[], h("div.plots"), h("div")];
  const isTelling = items.filter((item) => item.kind === "event" && !isTarget(item)).length >= FEW_EVENTS;
  const folded = h("details", { open: isTelling }, h("summary", "Reliability on events"), reliability);
  const drawSoon = visibleFirst();
  const more = button("", "Show more items", () => draw(addFigures()));

  function addFigures() {
    const added = waiting.splice(0, ITEMS_AT_ONCE).map((index) => itemFigure(study, index));
    figures.push(...added);
    grid.append(...added.map(({ element }) => element));
    more.hidden = waiting.length === 0;
    return added;
  }

  function draw(some) {
    const weights = new Map(study.result?.experts.map(({ id, weight }) => [id, weight]));
    const excluded = new Set(study.setting("exclude_experts"));
    const included = experts.filter(({ id }) => !excluded.has(id));
    for (const figure of some) drawSoon(figure.element, () => figure.draw(included, weights));
  }

  addFigures();
  study.on("scored", ({ findings }) => {
    draw(figures);
    folded.hidden = !findings?.reliability.length;
    fill(reliability, !folded.hidden && reliabilityPlot(findings.reliability));
  });
  const levels = sharedLevels(study.panel);
  return card(
    "Items",
    folded,
    h(
      "p.note",
      levels
        ? keyOf(levels)
        : items.some(isQuantity) && "A quantity's line runs from its lowest level to its highest. ",
      "Grey experts have under 1% of the weight. Untick an item to score the panel without it. ",
      "Enter a target's outcome once it is known, and it counts in the scores.",
    ),
    grid,
    h("div.actions", more),
  );
}

function keyOf(levels) {
  const thick = quartilesOf(levels) ? ", and is thick from 25% to 75%" : "";
  const span = levels.length > 1 ? `A line runs from ${level(levels[0])} to ${level(levels.at(-1))}${thick}. ` : "";
  return `${span}The dot is ${level(levels[centreOf(levels)])}. `;
}

/**
 * A function that draws an element at once, unless it is known to be out of sight. Then it waits until the element
 * comes into view or the page is at rest, since plots take most of the time that a change needs.
 */
function visibleFirst() {
  const [unseen, waiting] = [new Set(), new Map()];
  let timer;
  function catchUp(element) {
    waiting.get(element)?.();
    waiting.delete(element);
  }
  const observer = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      unseen[isIntersecting ? "delete" : "add"](target);
      if (isIntersecting) catchUp(target);
    }
  });
  return (element, draw) => {
    observer.observe(element);
    waiting.set(element, draw);
    if (!unseen.has(element)) return catchUp(element);
    clearTimeout(timer);
    timer = setTimeout(() => [...waiting.keys()].forEach(catchUp), REST);
  };
}

function itemFigure(study, index) {
  const item = study.panel.items[index];
  const [tick, levels] = [tickFor(study, "exclude_items", item.id), levelsOf(study.panel, item)];
  const caption = h(
    "figcaption",
    h(
      "div",
      h("label.check", tick, h("b", item.id)),
      item.annulled ? h("span.tag", "annulled") : outcomeControl(study, index),
    ),
    item.question ? h("p.note", shorten(item.question, 300)) : null,
    isQuantity(item) && !sharedLevels(study.panel) && h("p.note", `At ${listing(levels.map(level), 7)}`),
  );
  const [plot, note] = [h("div.plot"), h("div")];
  const element = h("figure", caption, h("div", plot, note, reasons(study.panel.experts, item)));

  function draw(included, weights) {
    const counts = tick.checked && !item.annulled;
    element.classList.toggle("left-out", !counts);
    const asked = included.filter((expert) => included.length <= FEW_EXPERTS || answerOf(expert, item) !== null);
    const heaviest = new Set(asked.toSorted((a, b) => weights.get(b.id) - weights.get(a.id)).slice(0, MOST_EXPERTS));
    fill(note, leftOut(heaviest.size, asked.length, "answers", "They are those with the most weight."));
    function valuesOf(expert) {
      const answer = answerOf(expert, item);
      return answer?.family ? own(own(study.findings?.stated, expert.id), item.id) : answer;
    }
    const pool = study.result?.decision_maker[isQuantity(item) ? "quantiles" : "probabilities"];
    const line = (name, values, kind) => ({ name, values: values === null ? null : [values].flat(), kind });
    const kindOf = ({ id }) => (counts && weights.get(id) >= 0.01 ? "weighted" : "light");
    const rows = [
      line("Pooled", own(pool, item.id), "pool"),
      ...asked
        .filter((expert) => heaviest.has(expert))
        .map((expert) => line(expert.id, valuesOf(expert), kindOf(expert))),
    ];
    if (!(counts && study.result) && asked.some((expert) => answerOf(expert, item)?.family))
      return fill(plot, h("p.note", "Distributions are drawn only while their item is scored."));
    (item.kind === "choice" ? choicePlot : rangePlot)(plot, study.panel.items[index], rows, levels);
  }
  return { element, draw };
}

/** An empty control makes the item a target. */
function outcomeControl(study, index) {
  const item = study.panel.items[index];
  const name = isQuantity(item) ? "True value" : "Outcome";
  const label = { "aria-label": `${name} of ${item.id}` };
  const outcomes = [null, ...(item.choices ?? [true, false])];
  const control = isQuantity(item)
    ? numberInput({ ...label, placeholder: "Not known" })
    : dropdown([...["Not known", ...(item.choices ?? ["Yes", "No"])].entries()], label);
  function show() {
    const { realization } = study.panel.items[index];
    control.value = isQuantity(item) ? (realization ?? "") : outcomes.indexOf(realization);
  }
  const read = () =>
    isQuantity(item) ? (control.value === "" ? null : control.valueAsNumber) : outcomes[control.value];
  control.onchange = () => (control.validity.badInput ? show() : study.setOutcome(item.id, read()));
  study.on("changed", () => control === document.activeElement || show());
  show();
  return h("label.truth", name, control);
}

function reasons(experts, item) {
  const given = experts.filter(({ rationales }) => own(rationales, item.id));
  const line = ({ id, rationales }) => h("p.note", h("b", `${id}: `), rationales[item.id]);
  return given.length > 0 && fold(`Reasons (${given.length})`, given.map(line));
}
