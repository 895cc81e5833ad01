// What a panel's items and answers hold. A panel is never changed in place.

import { level, MISSING, num } from "../numbers.js";

/** A value by a user's id, which may well be "constructor". */
export const own = (record, id) => (record && Object.hasOwn(record, id) ? record[id] : null);

/** An expert's answer to an item, or null if it is not complete. A probability of 0 is an answer. */
export function answerOf(expert, item) {
  const answer = own(expert.assessments, item.id);
  return Array.isArray(answer) && answer.includes(null) ? null : answer;
}

export const isQuantity = (item) => (item.kind ?? "quantity") === "quantity";
export const isTarget = (item) => item.realization === null && !item.annulled;
export const isCalibration = (item) => item.realization !== null && !item.annulled;

/** The levels at which an item is answered. An event or a choice has none. */
export const levelsOf = (panel, item) => (isQuantity(item) ? (item.quantile_levels ?? panel.quantile_levels) : []);

/** The levels of the items, if all that have any have the same. */
export function sharedLevels(panel, items = panel.items) {
  const sets = new Map(items.filter(isQuantity).map((item) => [levelsOf(panel, item).join(), levelsOf(panel, item)]));
  return sets.size === 1 ? [...sets.values()][0] : null;
}

/** The position of the level nearest the median. */
export function centreOf(levels) {
  const distances = levels.map((level) => Math.abs(level - 0.5));
  return distances.indexOf(Math.min(...distances));
}

export function outcomeInWords({ kind, realization }) {
  if (realization === null) return MISSING;
  return kind === "event" ? (realization ? "Yes" : "No") : kind === "choice" ? realization : num(realization, 15);
}

/** With every digit. */
export function answerInWords(answer, item) {
  const exact = (value) => num(value, 15);
  const chance = (value) => (value === null ? MISSING : level(value));
  if (answer === null) return MISSING;
  if (!answer.family)
    return [answer]
      .flat()
      .map(isQuantity(item) ? exact : chance)
      .join(" · ");
  const { family, edges, probabilities, ...parameters } = answer;
  const bin = (low, high) =>
    low === null ? `below ${exact(high)}` : high === null ? `above ${exact(low)}` : `${exact(low)} to ${exact(high)}`;
  if (edges) return probabilities.map((p, index) => `${bin(edges[index], edges[index + 1])}: ${chance(p)}`).join(" · ");
  const given = Object.entries(parameters).filter(([, value]) => value !== null);
  return `${family}: ${given.map(([name, value]) => `${name} ${[value].flat().map(exact).join(" · ")}`).join(", ")}`;
}

const texts = new WeakMap();
const inOrder = (_, value) =>
  value && typeof value === "object" && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** Whether two objects or lists are equal, whatever the order of their keys. */
export function same(a, b) {
  for (const each of [a, b]) if (!texts.has(each)) texts.set(each, JSON.stringify(each, inOrder));
  return texts.get(a) === texts.get(b);
}

/** Whether two panels have the same questions and answers. Their outcomes may differ. */
export function sameAnswers(a, b) {
  const questions = ({ items }) => items.map((item) => ({ ...item, realization: null }));
  return same(a.experts, b.experts) && same(a.quantile_levels, b.quantile_levels) && same(questions(a), questions(b));
}

/** The outcomes that differ from those `before`, as [id, outcome]. Both panels have the same questions. */
export const newOutcomes = (panel, before) =>
  panel.items
    .filter((item, index) => item.realization !== before.items[index].realization)
    .map((item) => [item.id, item.realization]);

/** Whether two panels give the same scores. Their names may differ. */
export const samePanel = (a, b) => same(a.items, b.items) && sameAnswers(a, b);
