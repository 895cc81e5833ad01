// Asking the pooled forecast for more: the chance of exceeding a value, and the pools of groups of experts.

import { checkbox, chip, dropdown, field, fill, h, numberInput } from "../dom.js";
import { listing, num } from "../numbers.js";
import { isQuantity, own } from "./panel.js";

export function thresholdControls(study) {
  const quantities = study.panel.items.filter((item) => isQuantity(item) && !item.annulled);
  const choices = quantities.toSorted((a, b) => (b.realization === null) - (a.realization === null));
  const [item, value] = [dropdown(choices.map(({ id }) => id)), numberInput({ required: true })];
  const valuesOf = (id) => own(study.setting("thresholds"), id) ?? [];
  const set = (id, values) => setEntry(study, "thresholds", id, values);
  function add() {
    const values = [...new Set([...valuesOf(item.value), value.valueAsNumber])].sort((a, b) => a - b);
    set(item.value, values);
    value.value = "";
  }
  const without = (id, unwanted) => valuesOf(id).filter((each) => each !== unwanted);
  const chips = (id, values) =>
    values.map((each) => [`${id} above ${num(each, 15)}`, () => set(id, without(id, each))]);
  const controls = h(
    "div.inline",
    field("Quantity", item),
    field("Threshold", value),
    h("button", "Add the threshold"),
  );
  return quantities.length > 0 && entries(study, "thresholds", "The chance of exceeding a value", controls, add, chips);
}

export function groupControls(study) {
  const name = h("input", { required: true, pattern: ".*\\S.*" });
  const ticks = study.panel.experts.map(({ id }) => checkbox({ value: id }));
  const membersOf = (group) => own(study.setting("groups"), group) ?? [];
  function add({ target: form }) {
    const members = ticks.filter((tick) => tick.checked).map((tick) => tick.value);
    if (members.length === 0) return fill(hint, "Tick at least one expert.");
    setEntry(study, "groups", name.value.trim(), [...new Set([...membersOf(name.value.trim()), ...members])]);
    form.reset();
    fill(hint);
  }
  const chips = (group, members) => [[`${group}: ${listing(members)}`, () => setEntry(study, "groups", group, [])]];
  const hint = h("span.note", { role: "status" });
  const labels = ticks.map((tick) => h("label.check", tick, tick.value));
  const controls = [
    h("div.checks", { role: "group", "aria-label": "Members" }, labels),
    h("div.inline", field("Name of the group", name), h("button", "Add the group"), hint),
  ];
  return ticks.length > 1 && entries(study, "groups", "Pools of groups of experts", controls, add, chips);
}

function setEntry(study, setting, key, values) {
  const all = Object.entries({ ...study.setting(setting), [key]: values });
  study.change({ [setting]: Object.fromEntries(all.filter(([, each]) => each.length > 0)) });
}

/** A form that adds to a setting. `chipsOf(key, values)` gives the text of each chip, and what takes it away. */
function entries(study, setting, title, controls, add, chipsOf) {
  const [summary, chosen] = [h("summary", title), h("div.actions")];
  const asChip = ([text, remove]) => chip(text, `Remove ${text}`, () => (remove(), summary.focus()));
  const chips = () => Object.entries(study.setting(setting)).flatMap((entry) => chipsOf(...entry));
  study.on("changed", () => fill(chosen, chips().map(asChip)));
  const onsubmit = (event) => (event.preventDefault(), add(event));
  return [h("details", summary, h("form", { onsubmit }, controls)), chosen];
}
