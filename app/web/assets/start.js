// The first page: open a study or a hub.

import { addressOf } from "./address.js";
import { call, download, list, path, send, settle } from "./api.js";
import { agrees, button, card, fill, h } from "./dom.js";
import { acceptDrops, chooser, invitation } from "./drop.js";
import { hubUpload } from "./hub/upload.js";
import { action, attempt } from "./notices.js";
import { plural } from "./numbers.js";

export function startPage(openFiles) {
  const studies = stored("Saved studies", "v1/studies", (study) => [
    h("a", { href: addressOf({ study: study.id }) }, study.name || "Untitled study"),
    h("span.note", `${plural(study.n_experts, "expert")}, ${plural(study.n_items, "item")} · ${day(study.updated_at)}`),
  ]);
  const hubs = stored("Stored hubs", "v1/hubs", (hub) => [
    h("a", { href: addressOf({ hub: hub.id }) }, hub.name || "Untitled hub"),
    h("span.note", hub.revision === 1 && "Empty · ", day(hub.created_at)),
  ]);
  return h(
    "div.start",
    h("h1", "Whose forecast should count?"),
    h("p.lead", "Score forecasters on questions with known answers, and pool what they say about the rest."),
    h("div.pair", card("Expert panel", studyFiles(openFiles), studies), card("Forecast hub", hubUpload(), hubs)),
  );
}

function studyFiles(openFiles) {
  const refusal = h("div");
  async function openExample() {
    const panel = await call("assets/synthetic-panel.json");
    openFiles([Object.assign(new File([JSON.stringify(panel)], "synthetic-panel.json"), { isExample: true })]);
  }
  const content = invitation(
    "Drop a study's files or its folder here",
    "Excalibur, Anduryl, elicipy, a spreadsheet, CSV or JSON",
    chooser(".primary", "Choose files", { multiple: true }, openFiles),
    chooser("", "Choose a folder", { webkitdirectory: true }, openFiles),
  );
  return [
    acceptDrops(h("div.drop", content), openFiles),
    h("p.storage", "Nothing is stored until you save the study or start an analysis."),
    h(
      "div.actions",
      action("", "Try the synthetic example", refusal, openExample),
      action(".link", "Get a spreadsheet to fill in", refusal, () => download("v1/templates/study")),
    ),
    refusal,
  ];
}

/** What the workspace holds, newest first. Nothing is shown while it holds nothing. */
function stored(title, route, describe) {
  const [place, refusal] = [h("div", { tabindex: -1 }), h("div")];
  async function show() {
    const lines = (await list(route)).reverse().map(line);
    fill(place, lines.length > 0 && [h("h3", title), h("ul.stored", lines)]);
  }
  function line(thing) {
    const [link, about] = describe(thing);
    async function remove() {
      const warning = "It goes for everybody, with its analyses. This cannot be undone.";
      if (!(await agrees(`Delete ${link.textContent}?`, warning, "Keep it", "Delete it"))) return;
      const [, problem] = await settle(send(route + path`/${thing.id}`, { method: "DELETE" }));
      if (problem && problem.code !== "not_found") throw problem;
      await show();
      place.focus();
    }
    const name = { "aria-label": `Delete ${link.textContent}` };
    const deletion = button(".link", "Delete", () => attempt(refusal, remove), name);
    return h("li", link, about, deletion);
  }
  attempt(refusal, show);
  return [place, refusal];
}

const day = (time) => new Date(time).toLocaleDateString("en-GB", { dateStyle: "medium" });
