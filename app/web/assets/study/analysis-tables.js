// The table of each kind of analysis. A kind that has none here still shows its findings.

import { h, row, table } from "../dom.js";
import { fixed, listing, MISSING, num, percent, plural, probability } from "../numbers.js";
import { fieldOf } from "../options.js";

export const TABLES = {
  item_robustness: (result) => robustness(result, "item"),
  expert_robustness: (result) => robustness(result, "expert"),
  cross_validation: crossValidation,
  random_expert: randomExperts,
};

function robustness({ by_size: sizes }, thing) {
  const span = ({ lowest, highest }, format) => (lowest === null ? MISSING : `${format(lowest)} to ${format(highest)}`);
  const { sa, information, combined_score: combined } = sizes[0];
  const hasShifts = sizes.some((size) => Number.isFinite(size.largest_shift));
  const rows = sizes.map((size) => [
    plural(size.n_excluded, thing),
    span(size.sa, probability),
    span(size.information, fixed),
    span(size.combined_score, probability),
    hasShifts && percent(size.largest_shift),
    h("td.text", listing(size.combined_score.lowest_without ?? [], 4)),
  ]);
  const scores = [probability(sa.baseline), fixed(information.baseline), probability(combined.baseline)];
  const whole = ["Nothing", ...scores, hasShifts && "", ""];
  const shift = hasShifts && "Largest shift of a target";
  const heads = ["Left out", "SA", "Information", "Combined", shift, h("th.text", "Worst without")];
  return table("Robustness", heads, [row(whole, ".pool"), ...rows]);
}

function crossValidation({ overall, by_size: sizes }) {
  if (!overall.trained) return h("p", "No split could be scored.");
  const cells = ({ trained, equal, ratio_of_means: ratio, win_share: wins }) => [
    ...[trained?.sa, equal?.sa].map((sa) => probability(sa)),
    ...[trained?.information, equal?.information].map((information) => fixed(information)),
    num(ratio),
    percent(wins),
  ];
  const heads = [
    "Training items",
    "SA, trained",
    "SA, equal",
    "Information, trained",
    "Information, equal",
    "Ratio of combined scores",
    "Trained wins",
  ];
  const rows = sizes.map((size) => [size.training_size, ...cells(size)]);
  return [
    h("div.tall", table("Cross-validation", heads, [row(["All sizes", ...cells(overall)], ".pool"), ...rows])),
    h("p.note", "The ratio for all sizes is the geometric mean of those below it. Compare scores only within a row."),
  ];
}

function randomExperts({ statistics }) {
  const rows = Object.entries(statistics).map(([name, { observed, shuffled_mean: mean, p_value: p }]) => [
    fieldOf("ShuffleRow", name).title,
    ...[observed, mean, p].map((value) => probability(value)),
  ]);
  return table("Random experts", ["Statistic", "Real panel", "Mean of shuffles", "p-value"], rows);
}
