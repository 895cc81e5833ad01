// The settings of a scoring: the usual ones in view, and all others folded away.

import { card, checkbox, dropdown, field, fold, h } from "../dom.js";
import { optionsForm } from "../options.js";
import { own } from "./panel.js";
import { hasCutoff, POOLING, presets } from "./study.js";

const IN_VIEW = {
  test: { label: "Test of accuracy", help: "" },
  weighting: { help: "" },
  pool: { help: "" },
  recalibrate: { label: "Recalibrate the pool", help: "" },
};
// These have controls of their own, or change only what this page does not show.
const ELSEWHERE = [
  "preset",
  "cutoff",
  "exclude_experts",
  "exclude_items",
  "user_weights",
  "thresholds",
  "groups",
  "tests",
  "detail",
];
const PRESET_HELP = {
  forecast:
    "Came closest to the truth on published studies. It can silence a lone expert who is right, and is not known to reward honesty.",
  classical: "Cooke's model, as in Excalibur.",
};

/** A tick that takes an id out of `exclude_experts` or `exclude_items`. */
export function tickFor(study, setting, id) {
  const tick = checkbox({ checked: !study.setting(setting).includes(id) });
  tick.onchange = () => {
    const others = study.setting(setting).filter((other) => other !== id);
    study.change({ [setting]: tick.checked ? others : [...others, id] });
  };
  study.on("changed", () => (tick.checked = !study.setting(setting).includes(id)));
  return tick;
}

export function settingsCard(study, glance) {
  function change(changes) {
    const weightOf = (expert) => own(study.work.settings.user_weights, expert.id) ?? expert.user_weight ?? 1;
    const weights = () => Object.fromEntries(study.panel.experts.map((expert) => [expert.id, weightOf(expert)]));
    study.change(changes.weighting === "user" ? { ...changes, user_weights: weights() } : changes);
  }
  const others = Object.keys(study.fields).filter((name) => !(name in IN_VIEW) && !ELSEWHERE.includes(name));
  const usual = optionsForm(study.fields, Object.keys(IN_VIEW), change, IN_VIEW);
  const more = optionsForm(study.fields, others, change);
  study.on("changed", () => [usual, more].forEach((form) => form.show(study.settings)));
  const [test, weighting, pool] = usual.element.children;
  test.after(h("div.two", weighting, pool), cutoffFields(study));
  return card("Settings", presetChoice(study), usual.element, glance, fold("More settings", more.element));
}

/** The preset that the settings amount to is the one that is marked, however they were reached. */
function presetChoice(study) {
  const touched = [...POOLING, ...Object.values(presets()).flatMap(({ settings }) => Object.keys(settings))];
  const cleared = Object.fromEntries(touched.map((name) => [name, null]));
  const choices = [...Object.entries(presets()), [undefined, { label: "No preset" }]].map(([name, preset]) => {
    const onchange = () => study.change({ ...cleared, ...preset.settings });
    const radio = h("input", { type: "radio", name: "preset", onchange });
    study.on("changed", () => (radio.checked = study.preset === name));
    return field(preset.label, radio, PRESET_HELP[name]);
  });
  return h("div.presets", { role: "radiogroup", "aria-label": "Preset" }, choices);
}

function cutoffFields(study) {
  const kind = dropdown(Object.entries({ none: "None", optimize: "Optimised", fixed: "Fixed" }), { name: "cutoff" });
  const value = h("input", { inputmode: "decimal", name: "cutoff_value" });
  const element = h("div.two", field("Cutoff", kind), field("Lowest SA", value));
  const typed = () => {
    const number = Number(value.value.replace(",", "."));
    return Number.isFinite(number) ? number : value.value;
  };
  kind.onchange = () => study.change({ cutoff: { none: 0, optimize: "optimize", fixed: typed() || 0.05 }[kind.value] });
  value.onchange = () => study.change({ cutoff: typed() });
  study.on("changed", () => {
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
