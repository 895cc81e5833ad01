// The page of a study, from files or from storage.

import { optionsIn } from "../address.js";
import { call, path, superseding } from "../api.js";
import { button, card, fill, h, setBusy } from "../dom.js";
import { fieldsOf, merged } from "../options.js";
import { unsaved } from "../unsaved.js";
import { analysesCard } from "./analyses.js";
import { downloadsCard } from "./downloads.js";
import { expertsCard } from "./experts.js";
import { forecastCard } from "./forecast.js";
import { itemsCard } from "./items.js";
import { own } from "./panel.js";
import { counts, preview, readingCard } from "./reading.js";
import { asStored, drafts, heading, UNSAVED } from "./saving.js";
import { settingsCard } from "./settings.js";
import { spelledOut, Study } from "./study.js";
import { glance, summaryCard } from "./summary.js";
import { weightingsCard } from "./weightings.js";

/** Settings in the address take the place of the study's own. `news` is said beside its name. */
export async function savedPage({ study: id, settings }, signal, news) {
  if (drafts.get(id)?.files) return filesPage(drafts.get(id), signal); // they may have been read in another way
  const [found, fields] = await Promise.all([call(path`v1/studies/${id}`), fieldsOf("Settings")]);
  const [stored, { name, outcomes } = {}] = [asStored(found, fields), drafts.get(id)];
  const chosen = settings ? spelledOut(fields, optionsIn(settings)) : stored.settings;
  const work = { stored, name, outcomes, news, settings: chosen };
  unsaved.delete(drafts.get(id));
  const [study, about, answers] = [new Study({ panel: found.panel, fields, work, signal }), h("p"), h("div")];
  let shown;
  study.on("changed", ({ panel }) => {
    if (panel === shown) return;
    shown = panel;
    fill(about, counts(panel));
    fill(answers, preview(panel));
  });
  const overview = card("Study", about, h("details.preview", h("summary", "Preview"), answers));
  return h("div.page", heading(study), overview, await workspace(study));
}

/** `source` has the `files` and their import `options`, and is the `work` of the study that they give. */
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
    if ("name" in changes) delete source.name;
    const signal = newest();
    setStale(true);
    const [imported, problem] = await reading.show(source, signal);
    const panel = imported?.panel;
    if (panel) source.settings = settingsFor(panel, source.settings);
    const study = panel && new Study({ panel, fields, work: source, signal });
    const parts = study && (await workspace(study));
    if (signal.aborted) return;
    const trouble = problem?.isOfInput
      ? "These files need your help"
      : (problem?.heading ?? "The files have not been read");
    fill(top, study ? heading(study) : h("div.title", h("h1", trouble), h("p.storage", UNSAVED)));
    fill(bottom, parts);
    setStale(false);
  }

  /** The last reading stays in view until the next is scored, but it cannot be saved, downloaded or changed. */
  function setStale(isStale) {
    top.inert = bottom.inert = isStale;
    setBusy(bottom, isStale);
  }

  await read({});
  return h("div.page", top, reading.element, bottom);
}

/** Another reading may have other ids. */
function settingsFor(panel, settings) {
  const among = (things, ids = []) => ids.filter((id) => things.some((thing) => thing.id === id));
  const kept = (record, change) =>
    Object.fromEntries(
      Object.entries(record ?? {})
        .map(change)
        .filter(([, values]) => values.length > 0),
    );
  return {
    ...settings,
    groups: kept(settings.groups, ([name, members]) => [name, among(panel.experts, members)]),
    thresholds: kept(settings.thresholds, ([id, values]) => [id, among(panel.items, [id]).length > 0 ? values : []]),
    user_weights:
      settings.user_weights &&
      Object.fromEntries(panel.experts.map(({ id }) => [id, own(settings.user_weights, id) ?? 1])),
    exclude_experts: among(panel.experts, settings.exclude_experts),
    exclude_items: among(panel.items, settings.exclude_items),
  };
}

async function workspace(study) {
  const cards = [summaryCard, expertsCard, forecastCard, weightingsCard, itemsCard, analysesCard];
  const results = h("div.results", ...cards.map((make) => make(study)));
  const side = h("div.side", settingsCard(study, glance(study)), downloadsCard(study), jumps(results));
  study.on("changed", () => setBusy(results, true));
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
