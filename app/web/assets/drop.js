// Taking files: by dropping them or a folder, or through the browser's dialog.

import { button, h } from "./dom.js";

/** Call `take(files)` with what is dropped on the element. A file from a folder has its path as its name. */
export function acceptDrops(element, take) {
  element.ondragover = (event) => {
    event.preventDefault();
    element.classList.add("over");
  };
  element.ondragleave = () => element.classList.remove("over");
  element.ondrop = async (event) => {
    event.preventDefault();
    event.stopPropagation(); // a larger area around it may pass its drops on to this handler
    element.classList.remove("over");
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    const found = await Promise.all(
      items.map((item) => (item.webkitGetAsEntry()?.isDirectory ? filesIn(item.webkitGetAsEntry()) : item.getAsFile())),
    );
    if (found.length) take(found.flat(Infinity).sort(byName));
  };
  return element;
}

async function filesIn(entry) {
  if (entry.isFile) return named(await new Promise(entry.file.bind(entry)), entry.fullPath.slice(1));
  const [reader, entries] = [entry.createReader(), []];
  for (let batch; (batch = await new Promise(reader.readEntries.bind(reader))).length;) entries.push(...batch);
  return Promise.all(entries.filter(({ name }) => !name.startsWith(".")).map(filesIn));
}

const named = (file, name) => new File([file], name);
// A browser lists files in any order, and their order can be that of the experts.
const byName = (a, b) => (a.name > b.name) - (a.name < b.name);

/** The content of a place to drop on. */
export const invitation = (what, which, ...choosers) => [
  h("p", h("b", what)),
  h("p.note", which),
  h("div.actions", choosers),
];

/** A button that opens the browser's dialog. `attributes` are those of the file input. */
export function chooser(selector, label, attributes, take) {
  const input = h("input", { type: "file", hidden: true, "aria-label": label, ...attributes });
  input.onchange = () => {
    const files = [...input.files].map((file) => named(file, file.webkitRelativePath || file.name));
    input.value = ""; // so that the same file can be chosen again after it has been mended
    if (files.length) take(files.sort(byName));
  };
  return [button(selector, label, () => input.click()), input];
}
