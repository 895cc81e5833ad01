// The weightings side by side. They are asked for after the scores, and only when a setting that they share changes.

import { call, pause, settle, superseding } from "../api.js";
import { bar, button, card, fill, h, leftOut, row, setBusy, table } from "../dom.js";
import { problemBox, warningList } from "../notices.js";
import { fixed, level, percent, probability } from "../numbers.js";
import { withWeighting } from "./settings.js";

// Each row has its own.
const NOT_SHARED = ["weighting", "cutoff", "recalibrate", "user_weights"];
const MOST_EXPERTS = 100;

export function weightingsCard(study) {
  const [body, weights, newest] = [h("div"), h("div"), superseding()];
  const folded = h("details", { hidden: true }, h("summary", "The experts' weights side by side"), weights);
  study.signal.addEventListener("abort", newest);
  let [asked, rows] = [null, []];

  study.on("settings", () => rows.forEach((each) => each.mark()));
  async function compare() {
    const isShared = ([name]) => !NOT_SHARED.includes(name) && !study.isPresentation(name);
    const settings = Object.fromEntries(Object.entries(study.settings).filter(isShared));
    if (asked === JSON.stringify(settings)) return;
    asked = JSON.stringify(settings);
    setBusy(body, true);
    if (!body.hasChildNodes()) fill(body, h("p.note", "Comparing the weightings…"));
    const request = { body: { panel: study.panel, settings }, signal: newest() };
    await pause(150); // the scores are shown first, and a run of quick changes asks once
    const [comparison, problem] = await settle(call("v1/score/weightings", request));
    if (!comparison && !problem) return;
    setBusy(body, false);
    folded.hidden = !comparison;
    if (problem && !problem.isOfInput) asked = null; // worth another try
    if (problem)
      return fill(body, problem.isOfInput ? h("p.note", problem.detail) : problemBox(problem, null, compare));
    rows = comparison.weightings.map((weighting) => weightingRow(study, weighting));
    fill(body, comparisonTable(comparison, rows), warningList(comparison.warnings));
    fill(weights, weightsTable(comparison.weightings));
  }
  study.on("scored", compare);
  return card("Which weighting should I use?", body, folded);
}

function comparisonTable({ verdict, nominal_coverage: coverage }, rows) {
  const heads = ["Weighting", "SA", "Information", "Combined", "Left-out loss", "Left out, in range", h("td")];
  return [
    h("p", verdict.message),
    table(
      "Weightings",
      heads,
      rows.map(({ element }) => element),
    ),
    h(
      "p.note",
      "SA, information and the combined score come from the items that also set the weights; a higher combined score is better. ",
      "The loss comes from forecasting each item with weights from the others; lower is better, and equal weights have 1. ",
      `Ideally ${level(coverage)} of the true values are in range.`,
    ),
  ];
}

function weightingRow(study, weighting) {
  const { label, settings, loss_ratio: ratio, loss_ratio_lower: lower, loss_ratio_upper: upper } = weighting;
  const use = button(".small", "", () => study.change(withWeighting(study, settings)));
  const interval = lower !== null && lower !== upper && h("span.note", ` (${fixed(lower)} to ${fixed(upper)})`);
  const scores = [probability(weighting.sa), fixed(weighting.information), probability(weighting.combined_score)];
  const element = row([label, ...scores, [h("b", fixed(ratio)), interval], percent(weighting.coverage), use]);
  function mark() {
    const inUse = Object.entries(settings).every(([name, value]) => study.setting(name) === value);
    element.classList.toggle("chosen", inUse);
    use.textContent = inUse ? "In use" : "Use";
    use.ariaLabel = `${use.textContent}: ${label}`;
  }
  mark();
  return { element, mark };
}

function weightsTable(weightings) {
  const most = (id) => Math.max(...weightings.map(({ weights }) => weights[id] ?? 0));
  const ids = Object.keys(weightings[0].weights).sort((a, b) => most(b) - most(a));
  const cell = (share) => [bar(share / most(ids[0]) || 0), h("span.share", percent(share, 1))];
  const rows = ids.slice(0, MOST_EXPERTS).map((id) => [id, ...weightings.map(({ weights }) => cell(weights[id]))]);
  const heads = ["Expert", ...weightings.map(({ label }) => label)];
  return [
    h("div.compact", table("Weights under each weighting", heads, rows)),
    leftOut(MOST_EXPERTS, ids.length, "experts"),
  ];
}
