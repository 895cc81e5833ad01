// Starting analyses of the study, and following them.

import { call, download, list, path } from "../api.js";
import { card, dropdown, field, fill, h } from "../dom.js";
import { follow } from "../jobs.js";
import { action, attempt, sentences, warningList } from "../notices.js";
import { choicesOf } from "../options.js";
import { labelOf } from "../wording.js";
import { TABLES } from "./analysis-tables.js";
import { samePanel } from "./panel.js";
import { isPanelSaved, save } from "./saving.js";

/** Each kind of analysis has a `label`, and the `question` that it answers. */
const kinds = () => choicesOf("ReportRequest", "analyses");

export function analysesCard(study) {
  const named = Object.entries(kinds()).map(([value, { label }]) => [value, label]);
  const kind = dropdown(named, { name: "kind" });
  const size = h("input", { type: "number", min: 1, value: 1, name: "max_excluded" });
  const [sizeField, about, refusal, runs] = [field("Leave out up to", size), h("p.note"), h("div"), h("div")];
  const add = (analysis) => runs.prepend(analysisView(study, analysis));

  async function run() {
    const body = {
      kind: kind.value,
      settings: study.explicitSettings,
      ...(!sizeField.hidden && { max_excluded: Number(size.value) }),
    };
    await save(study, false, async ({ id, revision }) =>
      add(await call(path`v1/studies/${id}/analyses?revision=${revision}`, { body })),
    );
  }
  function describe() {
    sizeField.hidden = !kind.value.endsWith("robustness");
    about.textContent =
      kinds()[kind.value].question + (isPanelSaved(study) ? "" : " Starting an analysis saves the study.");
  }
  kind.onchange = describe;
  study.on("changed", describe);
  study.on("stored", describe);
  study.on("stored", ({ work }) => work.stored || fill(runs)); // they have gone with the study
  describe();
  attempt(refusal, async () => (await analysesOf(study)).filter((each) => each.status !== "cancelled").forEach(add));
  const controls = h("div.inline", field("Analysis", kind), sizeField, action(".primary", "Run", refusal, run));
  return card("Analyses", controls, about, refusal, runs);
}

/** The saved study's analyses, oldest first. */
async function analysesOf({ work: { stored } }) {
  const all = stored ? await list(path`v1/studies/${stored.id}/analyses`) : [];
  return all.filter(({ kind }) => kind in kinds());
}

/** The settings in which an analysis differs from what is on screen, in words. */
function otherSettings(study, { request: { settings } }) {
  const text = (value) => JSON.stringify(Array.isArray(value) ? value.toSorted() : (value ?? null));
  const differs = ([name, value]) =>
    name !== "preset" && !study.isPresentation(name) && text(value) !== text(study.setting(name));
  const inWords = (value) => (typeof value === "object" ? Object.values(value ?? {}).join(", ") || "none" : value);
  const line = ([name, value]) =>
    `${labelOf(name).toLowerCase()}: ${choicesOf("Settings", name)[value]?.label ?? inWords(value)}`;
  return Object.entries(settings).filter(differs).map(line);
}

function analysisView(study, analysis) {
  const [stale, body, refusal] = [h("p.warnings"), h("div"), h("div")];
  let { panel } = study.work.stored ?? study;
  function compare() {
    const others = otherSettings(study, analysis);
    const causes = [
      !samePanel(panel, study.panel) && "other answers or outcomes",
      others.length > 0 && "other settings",
    ].filter(Boolean);
    stale.hidden = causes.length === 0;
    const which = others.length > 0 ? ` (${others.join("; ")})` : "";
    stale.textContent = `This was run with ${causes.join(" and ")} than those on screen${which}.`;
  }
  study.on("changed", compare);
  let hasEnded = false;
  compare();
  attempt(body, async () => {
    const again = path`v1/studies/${analysis.study_id}/analyses?revision=${analysis.revision}`;
    if (hasEnded) analysis = await call(again, { body: analysis.request });
    hasEnded = false;
    if (analysis.revision !== study.work.stored?.revision)
      ({ panel } = await call(path`v1/studies/${analysis.study_id}?revision=${analysis.revision}`));
    compare();
    const { result, findings } = await follow(analysis, body, study.signal).finally(() => (hasEnded = true));
    const route = path`v1/analyses/${analysis.id}/export?format=xlsx`;
    const rows = action(".small", "Download every row", refusal, () => download(route));
    const warnings = warningList(result.warnings.filter(({ code }) => code !== "no_targets"));
    const isTelling = !findings.some(({ code }) => code === "same_weights");
    fill(body, sentences(findings), isTelling && TABLES[result.kind]?.(result), warnings, rows, refusal);
  });
  return h("article.analysis", h("h3", kinds()[analysis.kind].label), stale, body);
}
