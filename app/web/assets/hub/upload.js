// Storing a hub from its zip archive, after saying that this stores it.

import { addressOf } from "../address.js";
import { call, formOf, path, Problem, send } from "../api.js";
import { button, field, fill, h } from "../dom.js";
import { acceptDrops, chooser } from "../drop.js";
import { action, attempt } from "../notices.js";
import { num } from "../numbers.js";
import { fieldsOf, merged, optionsForm } from "../options.js";

/** By hub id, the warnings of the uploads that this tab has made. */
export const uploadWarnings = new Map();

export function hubUpload() {
  const [zone, refusal] = [h("div.drop"), h("div")];
  const take = (files) => attempt(refusal, () => confirm(files));

  function invite() {
    fill(refusal);
    fill(
      zone,
      h("p", h("b", "Drop a hub's zip archive here")),
      h("p.note", "With model-output and target-data, or one long table"),
      h("div.actions", chooser("", "Choose a zip", { accept: ".zip,.csv,.parquet,.arrow" }, take)),
    );
  }

  async function confirm([file, ...more]) {
    if (more.length || !/\.(zip|csv|parquet|arrow)$/i.test(file.name))
      throw new Problem({ detail: "A hub comes as one zip archive, or one long table. Please zip its folder first." });
    const fields = await fieldsOf("TargetDataForm");
    let options = {};
    const form = optionsForm(
      fields,
      Object.keys(fields).filter((name) => name !== "files"),
      (changes) => (options = merged(fields, options, changes)),
    );
    const name = h("input", { value: file.name.replace(/(-main|-master)?\.\w+$/i, ""), maxlength: 500 });
    const folded = h("details", h("summary", "Options for its files"), form.element);
    const store = action(".primary", "Store this hub", refusal, () =>
      storeHub(file, name.value, options).catch((problem) => {
        folded.open ||= problem.status === 422;
        throw problem;
      }),
    );
    const cancel = button("", "Cancel", () => {
      if (store.ariaBusy) return;
      invite();
      zone.querySelector("button").focus();
    });
    fill(
      zone,
      h(
        "div.confirm",
        h("p", h("b", file.name), ` (${num(file.size / 1e6, 2)} MB) will be stored on the server.`),
        field("Name of the hub", name),
        folded,
        h("div.actions", store, cancel),
      ),
    );
    store.focus();
  }

  invite();
  return [
    acceptDrops(zone, take),
    h("p.storage", "A hub is stored on the server to be scored. You are asked first."),
    refusal,
  ];
}

const isOfOtherPart = ({ code, message }) => code === "file_ignored" && message.startsWith("Only ");

/** Each of the two uploads takes its own part of the archive. */
async function storeHub(file, name, options) {
  const { id } = await call("v1/hubs", { body: { name: name || null } });
  try {
    const renames = { rename_columns: options.rename_columns ?? [] };
    const forecasts = await call(path`v1/hubs/${id}/model-output`, { body: formOf([file], renames) });
    const truth = await call(path`v1/hubs/${id}/target-data`, { body: formOf([file], options) });
    uploadWarnings.set(
      id,
      [...forecasts.warnings, ...truth.warnings].filter((warning) => !isOfOtherPart(warning)),
    );
  } catch (error) {
    await send(path`v1/hubs/${id}`, { method: "DELETE" }).catch(() => null); // a refusal leaves no half of a hub behind
    throw error;
  }
  location.hash = addressOf({ hub: id });
}
