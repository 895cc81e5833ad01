// Shows the page that the address names.

import { readAddress } from "./address.js";
import { settle, superseding } from "./api.js";
import { agrees, fill, h } from "./dom.js";
import { hubPage } from "./hub/page.js";
import { problemBox } from "./notices.js";
import { startPage } from "./start.js";
import { filesPage, savedPage } from "./study/page.js";
import { unsaved } from "./unsaved.js";

const main = document.querySelector("main");
const leavePage = superseding();
// The latest study that was opened from files. Only this tab's memory has it.
let draft = null;

async function openFiles(files) {
  const warning = "The study that you opened before is not saved. The browser's Back button leads to it.";
  const isLoss = unsaved.has(draft) && !draft.files[0].isExample;
  if (isLoss && !(await agrees("Give up the unsaved study?", warning, "Keep it", "Give it up"))) return;
  unsaved.delete(draft);
  unsaved.add((draft = { files, options: {}, settings: {} }));
  location.hash = "files";
}

async function pageOf(address, signal, news) {
  if (address.study) return savedPage(address, signal, news);
  if (address.hub) return hubPage(address, signal);
  if ("files" in address && draft) return filesPage(draft, signal);
  history.replaceState(null, "", location.pathname);
  return startPage(openFiles);
}

function failurePage(problem) {
  const back = h("a", { href: "#" }, "Back to the start");
  return h("div.start", h("h1", "This cannot be opened"), problemBox(problem, null, show), back);
}

async function show(event) {
  const signal = leavePage();
  fill(main, h("p.loading", { role: "status" }, "Loading…"));
  const [page, problem] = await settle(pageOf(readAddress(), signal, event?.detail?.news));
  if (signal.aborted) return;
  const heading = fill(main, page ?? failurePage(problem)).querySelector("h1");
  document.title = `${heading.textContent} · Panelscore`;
  heading.tabIndex = -1;
  if (event) heading.focus(); // so that a keyboard or a screen reader starts at the top of the new page
}

// A file that is dropped beside its mark would replace the page, and an unsaved study with it.
for (const name of ["dragover", "drop"]) {
  addEventListener(name, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
addEventListener("hashchange", show);
addEventListener("keychange", () => !location.hash && unsaved.size === 0 && show()); // it may be of another workspace
show();
