// The page of a study, from files or from storage.

import { optionsIn, replaceAddress } from "../address.js";
import { call, path, superseding } from "../api.js";
import { button, card, fill, h, setBusy } from "../dom.js";
import { action } from "../notices.js";
import { fieldsOf, merged } from "../options.js";
import { analysesCard } from "./analyses.js";
import { downloadsCard } from "./downloads.js";
import { expertsCard } from "./experts.js";
import { forecastCard } from "./forecast.js";
import { itemsCard } from "./items.js";
import { counts, preview, readingCard } from "./reading.js";
import { settingsCard } from "./settings.js";
import { own, Study } from "./study.js";
import { glance, summaryCard } from "./summary.js";
import { weightingsCard } from "./weightings.js";

const UNSAVED = "Nothing is stored until you save or start an analysis.";

export async function savedPage({ study: id, settings }, signal) {
  const [{ panel, revision }, fields] = await Promise.all([call(path`v1/studies/${id}`), fieldsOf("Settings")]);
  const study = new Study({ panel, settings: optionsIn(settings), fields, stored: { id, revision }, signal });
  const answers = card("Study", h("p", counts(panel)), h("details.preview", h("summary", "Preview"), preview(panel)));
  return h("div.page", heading(study), answers, await workspace(study));
}

/** `source` has the `files`, and keeps the import `options` and the `settings` while other pages are visited. */
export async function filesPage(source, signal) {
  const [importFields, fields] = [await fieldsOf("ImportForm"), await fieldsOf("Settings")];
  const [top, bottom, newest] = [h("div"), h("div"), superseding()];
  const reading = readingCard(importFields, read, add, remove);
  signal.addEventListener("abort", newest);

  /** A file takes the place of one with its name, also within a folder. */
  async function add(files) {
    for (const file of files) {
      const namesakes = source.files.filter(({ name }) => `/${name}`.endsWith(`/${file.name}`));
      const old = namesakes.length === 1 ? namesakes[0] : namesakes.find(({ name }) => name === file.name);
      source.files = old
        ? source.files.map((each) => (each === old ? new File([file], old.name) : each))
        : [...source.files, file];
    }
    await read({});
  }

  async function remove(file) {
    source.files = source.files.filter((other) => other !== file);
    await read({});
  }

  async function read(changes) {
    source.options = merged(importFields, source.options, changes);
    const signal = newest();
    const [imported, problem] = await reading.show(source, signal);
    const panel = imported?.panel;
    const study = panel && new Study({ panel, settings: settingsFor(panel, source.settings), fields, source, signal });
    const parts = study && (await workspace(study));
    if (signal.aborted) return;
    replaceAddress({ files: "" }); // what was saved is another reading of the files
    const trouble = problem?.isOfInput ? "These files need your help" : "The files have not been read";
    fill(top, study ? heading(study) : h("div.title", h("h1", trouble), h("p.storage", UNSAVED)));
    fill(bottom, parts);
  }

  await read({});
  return h("div.page", top, reading.element, bottom);
}

/** Another reading may have other ids. */
function settingsFor(panel, settings) {
  const among = (things, ids = []) => ids.filter((id) => things.some((thing) => thing.id === id));
  return {
    ...settings,
    user_weights:
      settings.user_weights &&
      Object.fromEntries(panel.experts.map(({ id }) => [id, own(settings.user_weights, id) ?? 1])),
    exclude_experts: among(panel.experts, settings.exclude_experts),
    exclude_items: among(panel.items, settings.exclude_items),
  };
}

function heading(study) {
  const [status, refusal] = [h("p.storage", { role: "status", tabindex: -1 }), h("div")];
  const save = action("", "Save", refusal, () => study.save().then(() => status.focus()));
  function show() {
    status.textContent = study.stored ? "Saved. This page's address reopens the study with these settings." : UNSAVED;
    status.classList.toggle("saved", Boolean(study.stored));
    save.hidden = Boolean(study.stored);
  }
  study.on("saved", show);
  show();
  return [h("div.title", h("h1", study.panel.name || "Untitled study"), h("div.actions", status, save)), refusal];
}

async function workspace(study) {
  const cards = [summaryCard, expertsCard, forecastCard, weightingsCard, itemsCard, analysesCard];
  const results = h(
    "div.results",
    cards.map((make) => make(study)),
  );
  const side = h("div.side", settingsCard(study, glance(study)), downloadsCard(study), jumps(results));
  study.on("settings", () => setBusy(results, true));
  study.on("scored", () => setBusy(results, false));
  await study.change();
  return h("div.workspace", side, results);
}

/** Buttons, not links, since the address names the study. */
function jumps(results) {
  function jump(heading) {
    heading.parentElement.scrollIntoView();
    Object.assign(heading, { tabIndex: -1 }).focus({ preventScroll: true });
  }
  const buttons = [...results.querySelectorAll("h2")].map((heading) =>
    button(".link", heading.textContent, () => jump(heading)),
  );
  return h("nav.jumps", { "aria-label": "On this page" }, buttons);
}
