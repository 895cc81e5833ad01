// Elements from plain values. A string only ever becomes a text node or an attribute's value, never markup.

import { fixed, percent } from "./numbers.js";

/** h("p.note", { onclick, hidden: true }, "text", child, [more]). Null and false are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  return build(element, children);
}

export function svg(tag, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), children);
}

function build(element, children) {
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replace an element's children. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isShown));
  return element;
}

/** The same, but a child stays if its successor is equal to it, so the browser need not lay it out again. */
export function refill(element, ...children) {
  const [old, wanted] = [[...element.children], children.flat(Infinity).filter(isShown)];
  if (old.length !== wanted.length) return fill(element, wanted);
  old.forEach((child, index) => child.isEqualNode(wanted[index]) || child.replaceWith(wanted[index]));
  return element;
}

const isShown = (value) => value !== null && value !== undefined && value !== false;

/** Only a slow answer dims what it will replace. A delayed CSS transition would repaint it all for a quick one too. */
export function setBusy(element, busy) {
  element.ariaBusy = String(busy);
  clearTimeout(element.dimming);
  if (busy) element.dimming = setTimeout(() => element.classList.add("slow"), 350);
  else element.classList.remove("slow");
}

let ids = 0;
const newId = () => `e${++ids}`;

export const button = (selector, label, onclick, attributes = {}) =>
  h(`button${selector}`, { type: "button", onclick, ...attributes }, label);

/** Something that was chosen, and that a press takes away again. */
export const chip = (text, title, onclick) => button(".chip", text, onclick, { title, "aria-label": title });

export const option = (value, label = value) => h("option", { value }, label);

/** Each of the `choices` is a value, or a value and its label. */
export function dropdown(choices, attributes = {}) {
  const options = choices.map((choice) => option(...[choice].flat()));
  return h("select", attributes, options);
}

export const checkbox = (attributes) => h("input", { type: "checkbox", ...attributes });

/** The browser reads what is typed, and shows it as it was read: "1,500" is never two numbers. */
export const numberInput = (attributes) => h("input", { type: "number", step: "any", ...attributes });

/** A control with its label above it, and a line of help below. */
export function field(label, control, help) {
  control.id = newId();
  const note = help && h("p.help", { id: newId() }, help);
  if (note) control.setAttribute("aria-describedby", note.id);
  return ["checkbox", "radio"].includes(control.type)
    ? h("div.field", h("label.check", control, label), note || null)
    : h("div.field", h("label", { for: control.id }, label), control, note || null);
}

export function card(title, ...children) {
  const heading = h("h2", { id: newId() }, title);
  return h("section.card", { "aria-labelledby": heading.id }, heading, children);
}

export const fold = (title, ...children) => h("details", h("summary", title), children);

export const bullets = (lines) => h("ul", lines.filter(Boolean).map(bullet));
const bullet = (line) => h("li", line);

/** A box that scrolls if its content is too large, also by keyboard. */
export const scrolling = (label, content) =>
  h("div.scroll", { tabindex: 0, role: "group", "aria-label": label }, content);

/** A table. A cell is its content, a ready <th> or <td>, or false for none; a row is its cells or a ready <tr>. */
export function table(label, heads, rows) {
  const body = rows.map((each) => (Array.isArray(each) ? row(each) : each));
  return scrolling(label, h("table", h("thead", h("tr", cells("th", heads, "col"))), h("tbody", body)));
}

export const row = ([first, ...rest], selector = "") =>
  h(`tr${selector}`, cells("th", [first], "row"), cells("td", rest));

export const cells = (tag, contents, scope) =>
  contents
    .filter((content) => content !== false)
    .map((content) => (content instanceof HTMLTableCellElement ? content : h(tag, { scope }, content)));

/** A bar whose `set(share)` moves it. */
export function bar(share = 0) {
  const inside = h("span");
  const set = (value) => inside.style.setProperty("--share", value);
  set(share);
  return Object.assign(h("span.bar", inside), { set });
}

export const weightBar = (weight, heaviest) => [bar(weight / heaviest || 0), h("span.share", percent(weight, 1))];

export const tile = (label, value, note) => h("div", h("dt", label), h("dd", value), note ? h("dd.note", note) : null);

/** Says so if only some of the things are shown. */
export function leftOut(shown, total, things, where) {
  return (
    shown < total && h("p.note", `${fixed(shown, 0)} of the ${fixed(total, 0)} ${things} are shown. ${where ?? ""}`)
  );
}

/** Show a modal dialog. Resolves to its `returnValue` once it has closed. */
export function openDialog(title, ...children) {
  const heading = h("h2", { id: newId() }, title);
  const dialog = h("dialog", { "aria-labelledby": heading.id }, heading, children);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
  });
}

/** Ask, with a warning or some controls as `content`. Resolves to whether the answer is `yes`. */
export async function agrees(question, content, no, yes) {
  const choices = h("div.actions", closeButton(no), h("button.primary", { value: "yes" }, yes));
  const parts = [typeof content === "string" ? h("p", content) : content, choices];
  return Boolean(await openDialog(question, h("form", { method: "dialog" }, parts)));
}

export const closeButton = (label) => button("", label, (event) => event.target.closest("dialog").close(""));
