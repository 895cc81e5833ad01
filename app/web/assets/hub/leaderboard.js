// A hub's models, ranked.

import { path } from "../api.js";
import { h, leftOut, row, table } from "../dom.js";
import { foldedWarnings } from "../notices.js";
import { fixed, MISSING, num, percent, probability, SA_LEVEL } from "../numbers.js";
import { choicesOf } from "../options.js";
import { inWords } from "../wording.js";

const MOST_GROUPS = 60;

export const LEADERBOARD = {
  title: "Leaderboard",
  route: "evaluation",
  method: "evaluate",
  model: "EvaluationOptions",
  start: () => ({}),
  inView: (hub) => ({
    ...(hub.output_types.length > 1 && { output_type: { help: "", among: hub.output_types } }),
    baseline: { help: "", among: hub.models, automatic: hub.baseline ?? "None" },
    scale: { help: "" },
    where: { label: "Only forecasts where", help: "", example: "horizon=0,1,2,3" },
  }),
  skip: ["tests", "pit_bins", "bin_levels", "test"], // the table shows nothing that they change
  saveLabel: "Download the leaderboard",
  file: (hub, _result, analysis) => ({
    name: `${hub.name || "Hub"} leaderboard.html`,
    route: analysis
      ? path`v1/hubs/${hub.id}/analyses/${analysis.id}/leaderboard`
      : path`v1/hubs/${hub.id}/leaderboard?revision=${hub.revision}`,
  }),
  show(result) {
    const { by } = result.options;
    const groups = [
      ...Map.groupBy(result.rows, (scores) => by.map((id) => `${inWords(id)}: ${scores[id] ?? "NA"}`).join(", ")),
    ];
    return [
      groups.slice(0, MOST_GROUPS).map(([title, rows]) => [title ? h("h3", title) : null, ranking(result, rows)]),
      leftOut(MOST_GROUPS, groups.length, "groups"),
      h(
        "p.note",
        "Relative skill compares each pair of models on the tasks that both forecast. Lower is better. ",
        result.rows.some(({ rank }) => !rank) && "A model without a rank shares too few tasks with the others. ",
        hasAccuracy(result.rows) && `An accuracy below ${SA_LEVEL} says that the observations fell too far out. `,
        `${num(result.counts.used)} forecasts were scored`,
        result.truth_as_of ? ` against the truth as of ${result.truth_as_of}` : "",
        result.counts.without_truth ? `; ${num(result.counts.without_truth)} have no truth yet.` : ".",
      ),
      foldedWarnings(result.warnings),
    ];
  },
};

const hasAccuracy = (rows) => rows.some((scores) => Number.isFinite(scores.sa_robust));

function ranking({ options, targets }, rows) {
  const isOfRows = ({ ids }) => Object.entries(ids).every(([id, value]) => (rows[0][id] ?? value) === value);
  const score = targets?.find(isOfRows)?.score ?? "wis";
  const isScaled = rows.some((scores) => scores[`${score}_scaled_relative_skill`]);
  const skill = isScaled ? "scaled_relative_skill" : "relative_skill";
  const intervals = options.intervals.filter((size) =>
    rows.some((scores) => Number.isFinite(scores[`interval_coverage_${size}`])),
  );
  const order = (a, b) => (a.rank ?? 1e9) - (b.rank ?? 1e9) || a[`${score}_${skill}`] - b[`${score}_${skill}`];
  const line = (scores) => {
    const [lower, upper] = [scores[`${skill}_lower`], scores[`${skill}_upper`]];
    const cells = [
      [h("span.rank", scores.rank ?? MISSING), " ", scores.model_id],
      h("b", fixed(scores[`${score}_${skill}`])),
      h("span.note", Number.isFinite(lower) ? `${fixed(lower)} to ${fixed(upper)}` : MISSING),
      num(scores[score]),
      ...intervals.map((size) => percent(scores[`interval_coverage_${size}`])),
      hasAccuracy(rows) && probability(scores.sa_robust),
      percent(scores.task_share),
    ];
    return row(cells, scores.model_id === options.baseline ? ".pool" : scores.rank ? "" : ".faded");
  };
  const heads = [
    "Model",
    "Relative skill",
    "95% interval",
    `Mean ${choicesOf("TargetSummary", "score")[score].label}`,
    ...intervals.map((size) => `In ${size}% range`),
    hasAccuracy(rows) && "Accuracy",
    "Tasks forecast",
  ];
  const unscaled = `${options.baseline ? "The baseline has no score here, so " : ""}1 is typical of these models.`;
  return h(
    "div.wide-names",
    table("Leaderboard", heads, rows.toSorted(order).map(line)),
    h("p.note", isScaled ? `${options.baseline} is at 1.` : unscaled),
  );
}
