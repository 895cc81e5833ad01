// "Copy as Python" and "Copy as curl". Users' text is quoted, so what is pasted does only what it seems to.

import { address } from "./api.js";
import { button, closeButton, h, openDialog, scrolling } from "./dom.js";
import { currentKey } from "./key.js";

/** A value as Python writes it. */
export function python(value) {
  if (Array.isArray(value)) return `[${value.map(python).join(", ")}]`;
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value)
    .map((pair) => pair.map(python).join(": "))
    .join(", ")}}`;
}

/** A Python call. `first` is the code of the positional arguments. */
export function pythonCall(start, first, options = {}) {
  const keywords = Object.entries(options).map(([name, value]) =>
    /^[a-z_]\w*$/.test(name) ? `${name}=${python(value)}` : `**${python({ [name]: value })}`,
  );
  const parts = [...first, ...keywords];
  const line = `${start}(${parts.join(", ")})`;
  return line.length <= 88 ? line : `${start}(\n${parts.map((part) => `    ${part},\n`).join("")})`;
}

export const imports = (...modules) => [...modules.map((name) => `import ${name}`), "import panelscore", ""];

/** The lines that make `client`. The key itself is never copied. */
export function pythonClient() {
  const key = currentKey() ? ['api_key=os.environ["PANELSCORE_API_KEY"]'] : [];
  const client = pythonCall("client = panelscore.Client", [python(address(".").slice(0, -1)), ...key]);
  return [...(currentKey() ? imports("os") : imports()), client];
}

export const shell = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(route, ...flags) {
  const key = currentKey() ? ['-H "Authorization: Bearer $PANELSCORE_API_KEY"'] : [];
  return [`curl -sS --fail-with-body ${shell(address(route))}`, ...key, ...flags].join(" \\\n  ");
}

export const JSON_BODY = "-H 'Content-Type: application/json' --data-binary";

/** A button for each language. `snippets` maps its name to a function that gives the lines. */
export function copyButtons(snippets) {
  const buttons = Object.entries(snippets).map(([name, lines]) =>
    button("", `Copy as ${name}`, () => copy(name, lines())),
  );
  return h("div.actions", buttons);
}

async function copy(language, lines) {
  const [code, status] = [h("pre", `${lines.join("\n")}\n`), h("p.note", { role: "status" })];
  openDialog(`This page in ${language}`, scrolling("Code", code), h("div.actions", closeButton("Close"), status));
  try {
    await navigator.clipboard.writeText(code.textContent);
    status.textContent = "Copied to the clipboard.";
  } catch {
    getSelection().selectAllChildren(code); // a page that is not on HTTPS or localhost has no clipboard
    status.textContent = "The code is selected: copy it with Ctrl+C.";
  }
}
