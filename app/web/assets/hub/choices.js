// What is chosen by clicks, and stands for conditions: a target, and an ensemble's members.

import { checkbox, h } from "../dom.js";

/** The task id that names the hub's targets, and its values. */
export const targetsOf = (hub) => Object.entries(hub.targets)[0] ?? ["target", []];

/** `ticks` has only the models that somebody has ticked or unticked, so that a new model needs no click. */
const isMember = (hub, ticks, model) => (Object.hasOwn(ticks, model) ? ticks[model] : !hub.own_models.includes(model));

const quoted = (value) => (/[,"]|^=/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);

/** The conditions for a target and, if there are `ticks`, for the members. */
export function conditionsOf(hub, target, ticks) {
  const others = ticks ? hub.models.filter((model) => !isMember(hub, ticks, model)) : [];
  return [
    target && `${targetsOf(hub)[0]}=${quoted(target)}`,
    others.length > 0 && `model_id!=${others.map(quoted).join(",")}`,
  ].filter(Boolean);
}

/** Whether a warning only says that an unticked model has no forecast of this kind. A mistyped name is news. */
export function isOfTicks(hub, { code, message }) {
  const names = [...message.matchAll(/'(.*?)'/g)].map(([, name]) => name);
  return code === "unknown_value" && message.includes("model_id") && names.every((name) => hub.models.includes(name));
}

export function memberTicks(hub, ticks, onChange) {
  const summary = h("summary");
  function count() {
    const members = hub.models.filter((model) => isMember(hub, ticks, model));
    summary.textContent = `Choose the members (${members.length} of ${hub.models.length} models)`;
  }
  function tick(model) {
    function onchange({ target }) {
      onChange((ticks = { ...ticks, [model]: target.checked }));
      count();
    }
    return h("label.check", checkbox({ checked: isMember(hub, ticks, model), onchange }), model);
  }
  count();
  return h(
    "details",
    { open: hub.models.length <= 12 },
    summary,
    h("div.checks.models", hub.models.map(tick)),
    h("p.help", "Models that are named like a baseline, or like the hub's own ensemble, start unticked."),
  );
}
