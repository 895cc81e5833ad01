// The settings of a scoring: the usual ones in view, and all others folded away.

import { card, field, h, option } from "../dom.js";
import { choicesOf, optionsForm } from "../options.js";
import { own } from "./study.js";

const IN_VIEW = { test: { label: "Test of accuracy", help: "" }, weighting: { help: "" } };
const AFTER_CUTOFF = { recalibrate: { label: "Recalibrate the pool", help: "" } };
// These have controls in the tables, or change only what this page does not show.
const ELSEWHERE = ["cutoff", "exclude_experts", "exclude_items", "user_weights", "tests", "detail"];

const hasCutoff = (weighting) => choicesOf("Settings", "weighting")[weighting]?.has_cutoff;

/** The changes that go with a weighting: a cutoff and own weights belong to some weightings only. */
export function withWeighting(study, changes) {
  const weightOf = (expert) => own(study.settings.user_weights, expert.id) ?? expert.user_weight ?? 1;
  const weights = Object.fromEntries(study.panel.experts.map((expert) => [expert.id, weightOf(expert)]));
  return {
    user_weights: changes.weighting === "user" ? weights : null,
    ...(!hasCutoff(changes.weighting) && { cutoff: 0 }),
    ...changes,
  };
}

/** A tick that takes an id out of `exclude_experts` or `exclude_items`. */
export function tickFor(study, setting, id) {
  const tick = h("input", { type: "checkbox", checked: !study.setting(setting).includes(id) });
  tick.onchange = () => {
    const others = study.setting(setting).filter((other) => other !== id);
    study.change({ [setting]: tick.checked ? others : [...others, id] });
  };
  study.on("settings", () => (tick.checked = !study.setting(setting).includes(id)));
  return tick;
}

export function settingsCard(study, glance) {
  const change = (changes) => study.change("weighting" in changes ? withWeighting(study, changes) : changes);
  const placed = [...Object.keys({ ...IN_VIEW, ...AFTER_CUTOFF }), ...ELSEWHERE];
  const [first, second, more] = [
    optionsForm(study.fields, Object.keys(IN_VIEW), change, IN_VIEW),
    optionsForm(
      study.fields,
      Object.keys(AFTER_CUTOFF).filter((name) => name in study.fields),
      change,
      AFTER_CUTOFF,
    ),
    optionsForm(
      study.fields,
      Object.keys(study.fields).filter((name) => !placed.includes(name)),
      change,
    ),
  ];
  study.on("settings", () => [first, second, more].forEach((form) => form.show(study.settings)));
  first.element.append(cutoffFields(study), ...second.element.children);
  return card("Settings", first.element, glance, h("details", h("summary", "More settings"), more.element));
}

function cutoffFields(study) {
  const kind = h(
    "select",
    { name: "cutoff" },
    option("none", "None"),
    option("optimize", "Optimised"),
    option("fixed", "Fixed"),
  );
  const value = h("input", { inputmode: "decimal", name: "cutoff_value" });
  const element = h("div.two", field("Cutoff", kind), field("Lowest SA", value));
  const typed = () => {
    const number = Number(value.value.replace(",", "."));
    return Number.isFinite(number) ? number : value.value;
  };
  kind.onchange = () => study.change({ cutoff: { none: 0, optimize: "optimize", fixed: typed() || 0.05 }[kind.value] });
  value.onchange = () => study.change({ cutoff: typed() });
  study.on("settings", () => {
    const cutoff = study.setting("cutoff");
    kind.disabled = value.disabled = !hasCutoff(study.setting("weighting"));
    kind.value = cutoff === "optimize" ? cutoff : cutoff ? "fixed" : "none";
    if (cutoff !== "optimize") value.value = cutoff;
  });
  study.on("scored", ({ findings }) => {
    if (study.setting("cutoff") === "optimize" && value !== document.activeElement)
      value.value = findings?.cutoff ?? "";
  });
  return element;
}
