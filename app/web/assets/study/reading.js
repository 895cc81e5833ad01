// How the files were read, or why they were not, with the options that change it.

import { call, formOf, Problem, settle } from "../api.js";
import { card, chip, fill, fold, h, leftOut, setBusy, table } from "../dom.js";
import { acceptDrops, chooser } from "../drop.js";
import { problemBox, warningList } from "../notices.js";
import { fixed, level, listing, num, plural, shorten } from "../numbers.js";
import { choicesOf, merged, optionsForm } from "../options.js";
import { inWords } from "../wording.js";
import { excerpts } from "./excerpts.js";
import {
  answerInWords,
  answerOf,
  isCalibration,
  isQuantity,
  isTarget,
  outcomeInWords,
  own,
  same,
  sharedLevels,
} from "./panel.js";

/** Each format has its `label`, the `suffixes` of its files, and an `export_suffix` if it can be written. */
export const formats = () => choicesOf("ImportPreview", "format");

const [MOST_ITEMS, MOST_EXPERTS, MOST_FILES] = [40, 12, 12];

/** The files to send and those to pass over. A file that was chosen by itself is always sent. */
export function studyFilesAmong(files) {
  const suffixes = [".zip", ...Object.values(formats()).flatMap((format) => format.suffixes)];
  const counts = ({ name }) =>
    !name.includes("/") || (!/\/(\.|~\$)/.test(name) && suffixes.some((suffix) => name.toLowerCase().endsWith(suffix)));
  return files.some(counts) ? [files.filter(counts), files.filter((file) => !counts(file))] : [files, []];
}

/** `read(changes)` reads the files again with other options, and `add(files)` and `remove(file)` with other files. */
export function readingCard(fields, read, add, remove) {
  let inForce;
  const names = Object.keys(fields).filter((name) => name !== "files");
  const form = optionsForm(
    fields,
    names,
    (changes) => same(merged(fields, inForce, changes), inForce) || read(changes),
  );
  const [listed, outcome, answers, lines] = [h("span.chips"), h("div", { tabindex: -1 }), h("div"), h("div")];
  const asRead = h("details.preview", h("summary", "Preview"), answers);
  const asText = fold("The files as text", lines);
  const settable = fold("Import options", form.element);
  const chosen = h("div.actions");
  const apply = (options) => read(options).then(() => outcome.focus());
  const leaveOut = (file) => remove(file).then(() => outcome.focus());
  const ways = h("div.actions", listed, chooser(".small", "Add or replace files", { multiple: true }, add));
  const element = acceptDrops(card("Files", ways, outcome, chosen, h("div.folds", asRead, asText, settable)), add);

  /** Have the files read, and show how that went. Resolves to [what was imported, the problem]. */
  async function show({ files: given, options }, signal) {
    const [files, passedOver] = studyFilesAmong(given);
    fill(listed, fileChips(files, passedOver, leaveOut));
    fill(chosen, optionChips(options, apply));
    form.show((inForce = options));
    setBusy(element, true);
    const send = async () =>
      call("v1/studies/import?dry_run=true", { body: formOf(await held(files), options), signal });
    const [imported, problem] = await settle(send());
    const shown = await excerpts(await held(files).catch(() => []), problem?.errors ?? [], options.encoding);
    if (signal.aborted) return [];
    setBusy(element, false);
    fill(
      outcome,
      imported
        ? [understood(imported), warningList(imported.warnings, apply)]
        : problemBox(problem, apply, !problem.isOfInput && (() => apply({}))),
    );
    fill(answers, imported && preview(imported.panel));
    fill(lines, shown);
    Object.assign(asRead, { hidden: !imported, open: !files[0].isExample });
    Object.assign(asText, { hidden: shown.length === 0, open: !imported });
    settable.open ||= problem?.status === 422 && problem.proposals.length === 0;
    return [imported, problem];
  }
  return { element, show };
}

const nameInFolder = ({ name }) => name.slice(name.indexOf("/") + 1);

function fileChips(files, passedOver, leaveOut) {
  const fileChip = (file) => chip(nameInFolder(file), `Leave out ${file.name}`, () => leaveOut(file));
  return [
    files.length === 1 ? h("span.note", files[0].name) : files.slice(0, MOST_FILES).map(fileChip),
    files.length > MOST_FILES && h("span.note", `and ${num(files.length - MOST_FILES)} more`),
    passedOver.length > 0 && h("span.note", `Passed over: ${listing(passedOver.map(nameInFolder))}.`),
  ];
}

/** The options in force, so that a proposal is as easily undone as applied. */
function optionChips(options, apply) {
  const chips = Object.entries(options).map(([name, value]) => {
    const text = `${inWords(name)}: ${shorten([value].flat().join(", "), 80)}`;
    return chip(text, `Undo ${text}`, () => apply({ [name]: null }));
  });
  return chips.length > 0 && [h("span.note", "Options in force"), chips];
}

const understood = ({ format, panel }) => h("p", `Read as ${formats()[format].label}: `, counts(panel));

/** The files as they were when first read. A browser refuses to read one again after it has changed on disk. */
async function held(files) {
  const unreadable = ({ name }) =>
    Promise.reject(new Problem({ status: 422, detail: `${name} cannot be opened. Please add it again.` }));
  const copy = (file) =>
    file.arrayBuffer().then(
      (bytes) => new File([bytes], file.name),
      () => unreadable(file),
    );
  return Promise.all(files.map((file) => (file.held ??= copy(file))));
}

export function counts(panel) {
  const { experts, items } = panel;
  const count = (test) => items.filter(test).length;
  const answers = experts.reduce((sum, expert) => sum + count((item) => answerOf(expert, item) !== null), 0);
  const [missing, levels] = [experts.length * items.length - answers, sharedLevels(panel)];
  const numbers = { expert: experts.length, "calibration item": count(isCalibration), target: count(isTarget) };
  const things = Object.entries(numbers).map(([noun, count]) => (count ? plural(count, noun) : `no ${noun}`));
  const [annulled, quantities] = [count((item) => item.annulled), count(isQuantity)];
  const at = levels ? `at ${listing(levels.map(level), 7)}` : "at levels that differ";
  const kinds = [
    quantities > 0 && `${plural(quantities, "quantity", "quantities")} (${at})`,
    ...["event", "choice"]
      .map((kind) => [count((item) => item.kind === kind), kind])
      .map(([n, kind]) => n > 0 && plural(n, kind)),
  ];
  return [
    h("b", listing([...things, ...(annulled ? [plural(annulled, "annulled item")] : [])])),
    items.length > 0 && `. It has ${plural(answers, "answer")} to ${listing(kinds.filter(Boolean))}`,
    missing > 0 ? `, with ${fixed(missing, 0)} skipped or incomplete.` : ".",
  ];
}

/** The panel as it was understood, with every digit. */
export function preview(panel) {
  const [items, experts] = [panel.items.slice(0, MOST_ITEMS), panel.experts.slice(0, MOST_EXPERTS)];
  const kindOf = (item) =>
    isQuantity(item)
      ? [item.scale, item.quantile_levels?.map(level).join(" · ")].filter(Boolean).join(", ")
      : (item.choices?.join(" · ") ?? "event");
  const rows = items.map((item) => [
    item.id,
    kindOf(item),
    outcomeInWords(item),
    ...experts.map((expert) => answerInWords(own(expert.assessments, item.id), item)),
  ]);
  const heads = ["Item", items.every(isQuantity) ? "Scale" : "Scale or kind", "True value"];
  return [
    table("Preview of the answers", [...heads, ...experts.map(({ id }) => id)], rows),
    leftOut(experts.length, panel.experts.length, "experts"),
    leftOut(items.length, panel.items.length, "items"),
  ];
}
