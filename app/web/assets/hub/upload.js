// Taking files for a new hub or a stored one, after saying that this stores them.

import { addressOf } from "../address.js";
import { call, list, path, Problem, settle, superseding } from "../api.js";
import { button, checkbox, dropdown, field, fill, fold, h } from "../dom.js";
import { acceptDrops, chooser, invitation } from "../drop.js";
import { withProgress } from "../jobs.js";
import { attempt, problemBox } from "../notices.js";
import { listing, num, plural } from "../numbers.js";
import { baseName } from "../wording.js";
import { fieldsOf, merged, optionsForm } from "../options.js";
import { unsaved } from "../unsaved.js";
import { targetsOf } from "./choices.js";
import { store } from "./storing.js";

/** By hub id, the upload that its page is to report. */
export const uploads = new Map();

const HOLDS = { "": "Tell by their names", forecasts: "Forecasts", truth: "Truth", both: "Both, in one long table" };

/** A place to drop files on, and what goes below it. Without a `hub` they may start a new one. */
export function hubUpload(hub) {
  const [zone, refusal, newest] = [h("div.drop"), h("div"), superseding()];
  const take = (files) => zone.querySelector("progress") || attempt(refusal, () => confirm(files));

  function invite() {
    const [what, which, label] = hub
      ? ["Drop new files here", "A round's forecasts, revised truth, or the whole zip again", "Choose files"]
      : ["Drop a hub's zip archive here", "With model-output and target-data, or one long table", "Choose a zip"];
    fill(zone, invitation(what, which, chooser("", label, { multiple: true }, take)));
  }

  async function confirm(files) {
    if (files.some(({ name }) => /(^|\/)target-data\//.test(name)))
      throw new Problem({ detail: "A whole hub comes as one zip archive. Please zip its folder first." });
    const name = files[0].name.replace(/(-main|-master)?\.\w+$/i, "").slice(0, 500);
    const hubs = hub ? [] : (await list("v1/hubs")).reverse();
    const places = [["", "A new hub"], ...hubs.map((each) => [each.id, each.name || "Untitled hub"])];
    const place = dropdown(places, { onchange: () => attempt(refusal, () => ask(place.value)) });
    const [rest, size] = [h("div"), files.reduce((sum, file) => sum + file.size, 0)];
    async function ask(id) {
      fill(rest); // its button would store in the hub that was chosen before
      const signal = newest();
      const chosen = id ? await call(path`v1/hubs/${id}`, { signal }) : null;
      const upload = { files, name, hub: chosen, validate: Boolean(id), options: {}, leaveOut: [], done: {} };
      fill(rest, await uploadForm(upload, place, end));
    }
    await ask(hub?.id ?? (place.value = hubs.find((each) => each.name === name)?.id ?? ""));
    const what = h("b", files.length > 1 ? plural(files.length, "file") : files[0].name);
    fill(
      zone,
      h(
        "div.confirm",
        h("p", what, ` (${num(size / 1e6, 2)} MB) will be stored on the server.`),
        hubs.length > 0 && field("Store in", place),
        rest,
      ),
    );
    zone.querySelector(".primary").focus();
    unsaved.add(zone);
    addEventListener("hashchange", () => unsaved.delete(zone), { once: true });
  }

  /** Show the hub if anything has been stored in it, even if the rest was given up. */
  function end(upload) {
    unsaved.delete(zone);
    if (!upload.done.forecasts?.files && !upload.done.truth?.files) {
      invite();
      return zone.querySelector("button").focus();
    }
    uploads.set(upload.id, upload);
    if (!zone.isConnected) return;
    if (hub) dispatchEvent(new Event("hashchange"));
    else location.hash = addressOf({ hub: upload.id });
  }

  invite();
  const note = !hub && h("p.storage", "A hub is stored on the server to be scored. You are asked first.");
  return [acceptDrops(zone, take), note, refusal];
}

/** The options of an upload, its buttons, and its progress or refusal. `place` is the control that chose its hub. */
async function uploadForm(upload, place, end) {
  const [{ hub }, fields, status] = [upload, await fieldsOf("TargetDataForm"), h("div")];
  const targets = hub ? targetsOf(hub)[1] : [];
  const form = optionsForm(
    fields,
    ["as_of", "target", "rename_columns"],
    (changes) => (upload.options = merged(fields, upload.options, changes)),
    {
      as_of: { label: "Published on", help: "For truth that has no column as_of." },
      target: { help: "For truth that has no column target.", among: targets.length > 0 ? targets : undefined },
      rename_columns: { help: "Each as header=meaning.", example: "geo_value=location" },
    },
  );
  const hold = dropdown(Object.entries(HOLDS), { onchange: () => (upload.hold = hold.value) });
  form.element.prepend(field("What they hold", hold));
  const name = h("input", { value: upload.name, maxlength: 500, oninput: () => (upload.name = name.value) });
  const check = checkbox({ checked: upload.validate });
  const folded = fold("Options for the files", form.element);
  const afresh = () => {
    if (!upload.done.forecasts) delete upload.done.validation;
    start();
  };
  const actions = h(
    "div.actions",
    button(".primary", hub ? "Add to this hub" : "Store this hub", afresh),
    button("", "Cancel", () => end(upload)),
  );
  const controls = h(
    "div",
    !hub && field("Name of the hub", name),
    field("Validate the forecasts against the hub's config first", check),
    folded,
    actions,
  );

  async function start() {
    upload.validate = check.checked;
    controls.hidden = place.disabled = true;
    const work = withProgress(status, new AbortController().signal, (signal, tell) => store(upload, signal, tell));
    status.querySelector("button").focus();
    const [, problem] = await settle(work);
    if (!problem) return end(upload);
    controls.hidden = false;
    place.disabled = Boolean(upload.done.forecasts?.files);
    folded.open ||= problem.errors.some(({ message }) => /give as_of|rename_columns/.test(message));
    const partly = upload.done.forecasts?.files && h("p", h("b", "The forecasts are stored, but not the truth."));
    fill(status, partly, refusalOf(problem, upload, start));
    (status.querySelector("button") ?? actions.firstChild).focus();
  }

  return [status, controls];
}

/** A refusal, with the ways to go on. */
function refusalOf(problem, upload, start) {
  const flawed = [...new Set(problem.errors.map(({ file }) => file).filter(Boolean))];
  const names = listing(flawed.map(baseName));
  const isNew = flawed.some((name) => !upload.leaveOut.includes(name));
  const unwanted = [...flawed, ...upload.leaveOut].map((name) => name.replace(/^model-metadata\//, ""));
  const isAll = upload.files.every(({ name }) => unwanted.includes(name));
  const isInvalid = problem.code === "invalid_submission";
  const proposals = [
    isNew && !isAll && { description: `Go on without ${names}`, options: flawed },
    isInvalid && { description: "Store the files despite these errors", options: [] },
  ];
  function goOn(without) {
    upload.leaveOut.push(...without);
    start();
  }
  problem.proposals = proposals.filter(Boolean);
  return problemBox(problem, goOn, !problem.isOfInput && !isInvalid ? start : null);
}
