// Starting analyses of the study, and following them.

import { call, download, list, path } from "../api.js";
import { card, field, fill, h, option } from "../dom.js";
import { follow } from "../jobs.js";
import { action, attempt, sentences, warningList } from "../notices.js";
import { choicesOf } from "../options.js";
import { TABLES } from "./analysis-tables.js";

/** Each kind of analysis has a `label`, and the `question` that it answers. */
const kinds = () => choicesOf("ReportRequest", "analyses");

export function analysesCard(study) {
  const kind = h(
    "select",
    { name: "kind" },
    Object.entries(kinds()).map(([value, { label }]) => option(value, label)),
  );
  const size = h("input", { type: "number", min: 1, value: 1, name: "max_excluded" });
  const [sizeField, about, refusal, runs] = [field("Leave out up to", size), h("p.note"), h("div"), h("div")];
  const add = (analysis) => runs.prepend(analysisView(study, analysis));

  async function run() {
    const body = {
      kind: kind.value,
      settings: study.settings,
      ...(!sizeField.hidden && { max_excluded: Number(size.value) }),
    };
    await study.save();
    const { id, revision } = study.stored;
    add(await call(path`v1/studies/${id}/analyses?revision=${revision}`, { body }));
  }
  function describe() {
    sizeField.hidden = !kind.value.endsWith("robustness");
    about.textContent = kinds()[kind.value].question + (study.stored ? "" : " Starting an analysis saves the study.");
  }
  kind.onchange = describe;
  study.on("saved", describe);
  describe();
  if (study.stored)
    attempt(refusal, async () => (await analysesOf(study)).filter((a) => a.status !== "cancelled").forEach(add));
  const controls = h("div.inline", field("Analysis", kind), sizeField, action(".primary", "Run", refusal, run));
  return card("Analyses", controls, about, refusal, runs);
}

/** The analyses of the revision on screen, oldest first. */
export async function analysesOf({ stored }) {
  const all = stored ? await list(path`v1/studies/${stored.id}/analyses`) : [];
  return all.filter(({ revision, kind }) => revision === stored.revision && kind in kinds());
}

/** The settings in which an analysis differs from what is on screen, in words. */
export function otherSettings(study, { request: { settings } }) {
  const text = (value) => JSON.stringify(Array.isArray(value) ? value.toSorted() : (value ?? null));
  const differs = ([name, value]) => !study.isPresentation(name) && text(value) !== text(study.setting(name));
  const inWords = (value) => (typeof value === "object" ? Object.values(value ?? {}).join(", ") || "none" : value);
  return Object.entries(settings)
    .filter(differs)
    .map(([name, value]) => `${name.replaceAll("_", " ")}: ${inWords(value)}`);
}

function analysisView(study, analysis) {
  const [stale, body, refusal] = [h("p.warnings"), h("div"), h("div")];
  function compare() {
    const others = otherSettings(study, analysis);
    stale.hidden = others.length === 0;
    stale.textContent = `This was run with other settings than those on screen (${others.join("; ")}).`;
  }
  study.on("settings", compare);
  compare();
  let tries = 0;
  attempt(body, async () => {
    const again = path`v1/studies/${analysis.study_id}/analyses?revision=${analysis.revision}`;
    if (tries++) analysis = await call(again, { body: analysis.request });
    const { result, findings } = await follow(analysis, body, study.signal);
    const route = path`v1/analyses/${analysis.id}/export?format=xlsx`;
    const rows = action(".small", "Download every row", refusal, () => download(route));
    const warnings = warningList(result.warnings.filter(({ code }) => code !== "no_targets"));
    fill(body, sentences(findings), TABLES[result.kind]?.(result), warnings, rows, refusal);
  });
  return h("article.analysis", h("h3", kinds()[analysis.kind].label), stale, body);
}
