// The pooled forecast of each target, with the groups' pools and the chances of exceeding a value where asked for.

import { bar, card, fill, h, leftOut, row, table } from "../dom.js";
import { distinct, level, MISSING, num, percent, shorten } from "../numbers.js";
import { groupControls, thresholdControls } from "./forecast-controls.js";
import { centreOf, isQuantity, isTarget, levelsOf, outcomeInWords, own } from "./panel.js";

const MOST_ROWS = 200;
const NOBODY = "Nobody with weight answered.";

export function forecastCard(study) {
  const body = h("div.tall");
  study.on("scored", ({ result, panel }) => {
    if (!result) return fill(body, h("p.note", "No result."));
    const { quantiles, probabilities } = result.decision_maker;
    const pooled = { ...quantiles, ...probabilities };
    const scored = panel.items.filter(({ id }) => Object.hasOwn(pooled, id));
    const hasTargets = scored.some(isTarget);
    const items = scored.filter((item) => isTarget(item) || !hasTargets || own(result.settings.thresholds, item.id));
    const { true: quantities, false: others } = Object.groupBy(items.slice(0, MOST_ROWS), isQuantity);
    fill(
      body,
      !hasTargets && h("p.note", "This study has no target questions, so these are its calibration items."),
      quantities && quantityTable(result, panel, quantities),
      others && probabilityTable(result, others),
      leftOut(MOST_ROWS, items.length, "items", "The workbook has them all."),
    );
  });
  return card("Pooled forecast", body, thresholdControls(study), groupControls(study));
}

function quantityTable(result, panel, items) {
  const { extra_levels: extra, thresholds } = result.settings;
  const levels = [...new Set([...items.flatMap((item) => levelsOf(panel, item)), ...extra])].sort((a, b) => a - b);
  const [withTruth, withChances] = [!items.every(isTarget), items.some(({ id }) => own(thresholds, id))];
  const heads = [...levels.map(level), "Mean", "SD", withTruth && "True value", withChances && "Chance of more than"];

  function cells(pool, item) {
    const quantiles = own(pool?.quantiles, item.id);
    if (!quantiles) return [h("td", { colspan: heads.filter(Boolean).length }, NOBODY)];
    const given = [...levelsOf(panel, item), ...extra];
    const values = [...quantiles, ...(own(pool.extra_quantiles, item.id) ?? [])];
    const [texts, centre, moments] = [distinct(values), given[centreOf(given)], own(pool.moments, item.id)];
    const quantile = (each) => texts[given.indexOf(each)] ?? MISSING;
    const chance = (value, index) => h("div", `${num(value, 15)}: ${percent(own(pool.exceedance, item.id)[index], 1)}`);
    return [
      ...levels.map((each) => (each === centre ? h("b", quantile(each)) : quantile(each))),
      distinct([moments?.mean, quantiles[0], quantiles.at(-1)])[0],
      num(moments?.sd),
      withTruth && outcomeInWords(item),
      withChances && own(thresholds, item.id)?.map(chance),
    ];
  }
  return [
    h("p.note", "A percentage at a column's head is the chance that the true value lies below the number in it."),
    table("Pooled forecast", ["Question", ...heads], poolRows(result, items, cells)),
  ];
}

function probabilityTable(result, items) {
  const withTruth = !items.every(isTarget);
  function cells(pool, item) {
    const pooled = own(pool?.probabilities, item.id);
    const line = (chance, index) =>
      h("div.chance", item.choices?.[index], bar(chance), h("b.share", percent(chance, 1)));
    return [pooled === null ? NOBODY : [pooled].flat().map(line), withTruth && outcomeInWords(item)];
  }
  const heads = ["Question", "Probability", withTruth && "Outcome"];
  return table("Pooled probabilities", heads, poolRows(result, items, cells));
}

/** For each item, a row for the whole panel and one for each group. */
const poolRows = (result, items, cells) =>
  items.flatMap((item) => [
    row([itemName(item), ...cells(result.decision_maker, item)]),
    ...(result.groups ?? []).map((group) => row([group.name, ...cells(group.decision_maker, item)], ".group")),
  ]);

const itemName = ({ id, unit, question }) => [
  id,
  unit ? h("span.note", ` (${shorten(unit, 60)})`) : null,
  question ? h("div.note", shorten(question, 300)) : null,
];
