// The ways to pool side by side. They are asked for after the scores, and only when something that they share changes.

import { call, pause, settle, superseding } from "../api.js";
import { button, card, fill, h, leftOut, row, setBusy, table, weightBar } from "../dom.js";
import { problemBox, warningList } from "../notices.js";
import { fixed, percent, probability } from "../numbers.js";
import { inPageWords } from "../wording.js";
import { POOLING } from "./study.js";

// Each row has its own.
const NOT_SHARED = [...POOLING, "user_weights"];
const MOST_EXPERTS = 100;
const KINDS = { quantities: "Quantities", probabilities: "Events and choices" };

export function weightingsCard(study) {
  const [body, mixtures, newest] = [h("div"), h("div"), superseding()];
  const folded = h("details", { hidden: true }, h("summary", "Classical scores and weights side by side"), mixtures);
  study.signal.addEventListener("abort", newest);
  let [asked, marks] = [null, []];

  study.on("changed", () => marks.forEach((mark) => mark()));
  async function compare() {
    const isShared = ([name]) => !NOT_SHARED.includes(name) && !study.isPresentation(name);
    const settings = Object.fromEntries(Object.entries(study.settings).filter(isShared));
    const question = JSON.stringify([settings, study.panel.items]);
    if (asked === question) return;
    asked = question;
    setBusy(body, true);
    if (!body.hasChildNodes()) fill(body, h("p.note", "Comparing the weightings…"));
    const request = { body: { panel: study.panel, settings }, signal: newest() };
    await pause(150); // the scores are shown first, and a run of quick changes asks once
    const [comparison, problem] = await settle(call("v1/score/weightings", request));
    if (!comparison && !problem) return;
    setBusy(body, false);
    folded.hidden = !comparison;
    if (problem?.isOfInput) return fill(body, h("p.note", inPageWords(problem.errors[0]?.message ?? problem.detail)));
    if (problem) {
      asked = null; // worth another try
      return fill(body, problemBox(problem, null, compare));
    }
    const { contests, verdict, warnings, weightings } = comparison;
    marks = [];
    const tables = contests.map((contest) => [
      contests.length > 1 && h("h3", KINDS[contest.kind]),
      contestTable(contest, (pool) => poolRow(study, pool, marks)),
    ]);
    fill(body, contests.length > 0 ? tables : h("p", verdict.message), warningList(warnings));
    fill(mixtures, scoresTable(weightings), weightsTable(weightings));
  }
  study.on("scored", compare);
  return card("Which weighting should I use?", body, folded);
}

function contestTable({ kind, pools, verdict, nominal_coverage: coverage }, rowOf) {
  const [yardstick, hasRange] = [pools[0].label.toLowerCase(), coverage !== null];
  const heads = [
    "Way to pool",
    h("td"),
    h("th.wraps", { scope: "col" }, `Loss against ${yardstick}`),
    hasRange && "In range",
  ];
  return [
    h("p", verdict.message),
    table(`Pools of ${kind}`, heads, pools.map(rowOf)),
    h(
      "p.note",
      `Each calibration item is forecast with weights from the others. A lower loss is better, and ${yardstick} has 1. `,
      hasRange ? `Ideally ${percent(coverage)} of the true values are in range.` : "The loss is the Brier score.",
    ),
  ];
}

/** It adds to `marks` the function that shows whether the pool is in use. */
function poolRow(study, pool, marks) {
  const { label, settings, loss_ratio: ratio, loss_ratio_lower: lower, loss_ratio_upper: upper, coverage } = pool;
  const use = button(".small", "", () => study.change(settings));
  const interval = lower !== null && lower !== upper && [" ", h("span.note", `(${fixed(lower)} to ${fixed(upper)})`)];
  const loss = h("td.wraps", h("b", fixed(ratio)), interval);
  const element = row([label, h("td.text", use), loss, coverage !== null && percent(coverage)]);
  function mark() {
    const inUse = Object.entries(settings).every(([name, value]) => study.setting(name) === value);
    element.classList.toggle("chosen", inUse);
    use.textContent = inUse ? "In use" : "Use";
    use.ariaLabel = `${use.textContent}: ${label}`;
  }
  mark();
  marks.push(mark);
  return element;
}

function scoresTable(weightings) {
  const cells = ({ label, sa, information, combined_score: combined }) => [
    label,
    probability(sa),
    fixed(information),
    probability(combined),
  ];
  return [
    table("Classical scores", ["Mixture", "SA", "Information", "Combined"], weightings.map(cells)),
    h("p.note", "These come from the items that also set the weights. A higher combined score is better."),
  ];
}

function weightsTable(weightings) {
  const most = (id) => Math.max(...weightings.map(({ weights }) => weights[id] ?? 0));
  const ids = Object.keys(weightings[0].weights).sort((a, b) => most(b) - most(a));
  const cell = (share) => weightBar(share, most(ids[0]));
  const rows = ids.slice(0, MOST_EXPERTS).map((id) => [id, ...weightings.map(({ weights }) => cell(weights[id]))]);
  const heads = ["Expert", ...weightings.map(({ label }) => label)];
  return [
    h("div.compact", table("Weights under each weighting", heads, rows)),
    leftOut(MOST_EXPERTS, ids.length, "experts"),
  ];
}
