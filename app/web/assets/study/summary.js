// The result in a few words, or why there is none.

import { button, card, fill, h, tile } from "../dom.js";
import { problemBox, sentences, warningList } from "../notices.js";
import { fixed, level, percent, probability, SA_LEVEL } from "../numbers.js";
import { isCalibration, sharedLevels } from "./panel.js";

export function summaryCard(study) {
  const [words, numbers] = [h("div.verdict", { role: "status" }), h("div")];
  const [count, warnings] = [h("summary"), h("div")];
  const folded = h("details", count, warnings);
  study.on("scored", ({ findings, problem }) => {
    const shown = findings?.warnings.filter(({ code }) => code !== "mape_undefined") ?? []; // the page has no MAPE
    fill(words, findings ? sentences(findings.summary) : problemBox(problem));
    if (problem) words.scrollIntoView({ block: "center" }); // or else the numbers would go with no cause in sight
    fill(numbers, findings ? tiles(findings, study.panel) : h("div.actions", waysOut(study)));
    fill(warnings, warningList(shown));
    count.textContent = `Warnings (${shown.length})`;
    folded.hidden = shown.length === 0;
  });
  return card("Result", words, numbers, folded);
}

function waysOut(study) {
  const reset = () => study.change(Object.fromEntries(Object.keys(study.work.settings).map((name) => [name, null])));
  if (study.problem.status !== 422) return button("", "Try again", () => study.change());
  const item = study.panel.items[/^\/panel\/items\/(\d+)\/realization/.exec(study.problem.errors[0]?.pointer)?.[1]];
  if (item) return button(".proposal", `Clear the outcome of ${item.id}`, () => study.setOutcome(item.id, null));
  if (!study.panel.items.some(isCalibration) && study.setting("weighting") !== "equal") {
    return button(".proposal", "Pool with equal weights", () => study.change({ weighting: "equal" }));
  }
  return Object.keys(study.settings).length > 0 && button("", "Go back to the default settings", reset);
}

/** The gist in the sidebar, which stays in view while items far down the page are switched off. */
export function glance(study) {
  const [strip, words] = [h("div.strip"), h("p.note")];
  function part({ id, weight }) {
    const element = h("span", { title: `${id}: ${percent(weight, 1)}` }, weight >= 0.12 && id);
    element.style.width = `${100 * weight}%`;
    return element;
  }
  study.on("scored", ({ result }) => {
    const experts = result?.experts.toSorted((a, b) => b.weight - a.weight) ?? [];
    fill(strip, experts.filter(({ weight }) => weight >= 0.005).map(part));
    const pool = result?.decision_maker;
    words.textContent = pool ? `Pool: SA ${probability(pool.sa)}, information ${fixed(pool.information)}` : "No result";
  });
  return h("div.glance", { "aria-hidden": "true" }, strip, words);
}

/** How many true values lay between the outer quantiles, such as "8 of 10". Null if there was no such range. */
export function inRange({ bin_counts: bins }) {
  const sum = (counts) => counts.reduce((total, count) => total + count, 0);
  return bins.length > 2 && sum(bins) > 0 ? `${sum(bins.slice(1, -1))} of ${sum(bins)}` : null;
}

function tiles({ result, summary }, panel) {
  const { decision_maker: pool, experts, settings } = result;
  const levels = sharedLevels(panel, panel.items.filter(isCalibration));
  const reading = summary.find(({ code }) => code === "too_wide")?.gist ?? `${SA_LEVEL} or more passes`;
  return h(
    "dl.tiles",
    tile("Experts with weight", `${experts.filter((expert) => expert.weight > 0).length} of ${experts.length}`),
    pool.sa !== null && [
      tile("Statistical accuracy (SA)", probability(pool.sa, pool.tests[settings.test].log10_p_value), reading),
      tile("Information", fixed(pool.information), "higher is narrower"),
      inRange(pool) &&
        tile("True values in range", inRange(pool), levels && `ideally ${level(levels.at(-1) - levels[0])}`),
      pool.brier !== null && tile("Brier score", fixed(pool.brier, 3), "0 is best, 1 is worst"),
    ],
  );
}
