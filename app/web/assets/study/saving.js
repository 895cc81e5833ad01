// Keeping a study in the service. Only what was changed on the page is sent, so what others have sent stays.
// `work.stored` has the study's `id` and `revision`, and the `panel` and `settings` as the page last saved or read them.

import { replaceAddress } from "../address.js";
import { call, list, path, Problem, settle } from "../api.js";
import { agrees, button, field, h } from "../dom.js";
import { action, attempt } from "../notices.js";
import { unsaved } from "../unsaved.js";
import { newOutcomes, same, sameAnswers, samePanel } from "./panel.js";
import { spelledOut } from "./study.js";

export const UNSAVED = "Nothing is stored until you save or start an analysis.";

/** By a saved study's id, work whose name, outcomes or reading are not saved. It comes back with the study. */
export const drafts = new Map();

export const asStored = ({ id, revision, panel, settings }, fields) => ({
  id,
  revision,
  panel,
  settings: spelledOut(fields, settings),
});

export const isPanelSaved = ({ panel, work: { stored } }) => Boolean(stored) && samePanel(panel, stored.panel);

/** The study's name, whether it is saved, and the buttons for both. */
export function heading(study) {
  const { work } = study;
  const [title, status, refusal] = [h("h1"), h("p.storage", { role: "status", tabindex: -1 }), h("div")];
  const saveButton = action("", "Save", refusal, () => save(study, true, () => status.focus()));

  function show() {
    const { stored } = work;
    const isKept = isPanelSaved(study) && study.panel.name === stored.panel.name;
    const isSaved = isKept && same(study.settings, stored.settings);
    title.textContent = study.panel.name || "Untitled study";
    document.title = `${title.textContent} · Panelscore`;
    if (isSaved) status.textContent = `Saved, with these settings.${work.news ?? ""}`;
    else if (stored) status.textContent = "Your changes are not saved.";
    else status.textContent = work.isDeleted ? "The saved study has been deleted. Only this page has it." : UNSAVED;
    status.classList.toggle("saved", isSaved);
    saveButton.hidden = isSaved;
    unsaved[isKept ? "delete" : "add"](work); // the address keeps the settings
    if (!stored) return work.files && replaceAddress({ files: "" });
    work.isDeleted = false;
    drafts[isKept ? "delete" : "set"](stored.id, work);
    replaceAddress({ study: stored.id, settings: same(study.settings, stored.settings) ? {} : study.explicitSettings });
  }
  study.on("changed", show);
  study.on("stored", show);
  study.on("scored", () => settle(checkStored(study)));
  addEventListener("focus", () => settle(checkStored(study)), { signal: study.signal });
  show();
  const renaming = button(".link", "Rename", () => rename(study, refusal));
  return [h("div.title", h("div.name", title, renaming), h("div.actions", status, saveButton)), refusal];
}

async function rename(study, refusal) {
  const input = h("input", { value: study.panel.name, required: true, pattern: ".*\\S.*" });
  if (!(await agrees("Rename the study", field("New name", input), "Cancel", "Use this name"))) return;
  study.rename(input.value.trim());
  if (isPanelSaved(study)) await attempt(refusal, () => save(study, false));
}

/** Find out whether the study was deleted elsewhere. */
export async function checkStored(study) {
  const { stored } = study.work;
  if (!stored) return;
  const [, problem] = await settle(call(path`v1/studies/${stored.id}/revisions?limit=1`));
  if (problem && problem.code !== "not_found") throw problem;
  if (!problem || study.work.stored !== stored) return;
  drafts.delete(stored.id);
  Object.assign(study.work, { stored: null, isDeleted: true });
  study.tell("stored");
}

/**
 * Save, and `then` use what is stored. A new study takes the settings on screen, and an older one only `withSettings`.
 * If others have changed its answers or outcomes meanwhile, the page opens it again.
 */
export function save(study, withSettings, then) {
  async function run() {
    await checkStored(study);
    const latest = await store(study, withSettings).finally(() => study.tell("stored"));
    await then?.(study.work.stored);
    if (samePanel(latest.panel, study.work.stored.panel) || study.signal.aborted) return;
    const news = " It now also has what others sent meanwhile.";
    dispatchEvent(new CustomEvent("hashchange", { detail: { news } }));
  }
  return (study.work.saving = Promise.allSettled([study.work.saving]).then(run)); // one at a time
}

/** Resolves to the study as the service now has it. */
async function store(study, withSettings) {
  const { panel, settings, shortSettings, work } = study;
  let latest = work.stored && (await call(path`v1/studies/${work.stored.id}`));
  const keep = (answer, saved) => {
    latest = answer;
    work.stored = { ...work.stored, revision: answer.revision, ...saved };
  };
  const isReread = latest && !sameAnswers(panel, work.stored.panel);
  if (isReread && !samePanel(latest.panel, work.stored.panel)) {
    const warning = "Saving these files over it would wipe what they sent.";
    if (!(await agrees("Others have changed the saved study", warning, "Cancel", "Save as a new study")))
      throw new Problem({ code: "cancelled", detail: "Nothing was saved." });
    drafts.delete(latest.id);
    latest = null;
  }
  if (!latest) {
    latest = (await twinOf(panel)) ?? (await call("v1/studies", { body: panel }));
    work.stored = { ...asStored(latest, study.fields), panel };
    withSettings = !latest.settings || same(settings, work.stored.settings) || (withSettings && (await replaces()));
  } else if (isReread) {
    const body = { ...panel, description: panel.description ?? latest.panel.description };
    const headers = { "If-Match": `"${latest.revision}"` };
    const answer = await call(path`v1/studies/${latest.id}`, { method: "PUT", body, headers });
    keep(answer, asStored({ ...answer, panel }, study.fields));
  }
  const { id, panel: before } = work.stored;
  const outcomes = newOutcomes(panel, before);
  if (outcomes.length > 0) {
    const body = { realizations: Object.fromEntries(outcomes) };
    const answer = await call(path`v1/studies/${id}/realizations`, { method: "PATCH", body });
    keep(answer, { panel: { ...panel, name: before.name } });
    // Only files need them again. Otherwise they could undo what others enter later.
    for (const [item, outcome] of outcomes)
      if (!work.files && work.outcomes.get(item) === outcome) work.outcomes.delete(item);
  }
  const body = {
    ...(panel.name !== before.name && { name: panel.name }),
    ...(withSettings && !same(settings, work.stored.settings) && { settings: shortSettings }),
  };
  if (Object.keys(body).length > 0)
    keep(await call(path`v1/studies/${id}`, { method: "PATCH", body }), { panel, ...(body.settings && { settings }) });
  keep(latest);
  return latest;
}

const replaces = () =>
  agrees("This study is already saved", "It has other settings than those on screen.", "Keep them", "Replace them");

/** A saved study with the same name, answers and outcomes. */
async function twinOf(panel) {
  const isAlike = ({ name, n_experts: experts, n_items: items }) =>
    name === panel.name && experts === panel.experts.length && items === panel.items.length;
  for (const { id } of (await list("v1/studies")).filter(isAlike).reverse()) {
    const [twin] = await settle(call(path`v1/studies/${id}`));
    if (twin && samePanel(twin.panel, panel)) return twin;
  }
}
