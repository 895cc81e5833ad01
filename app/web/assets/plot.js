// What every plot has.

import { svg } from "./dom.js";

/** `about` says in words what it shows. */
export const picture = (width, height, about, ...children) =>
  svg("svg", { role: "img", viewBox: `0 0 ${width} ${height}`, "aria-label": about }, children);

export const gridLines = (lines) => svg("path", { class: "grid", d: lines.join("") });

/** Each text is [x, y, words]. The `kind` "ticks" is centred on x, and "label" and "names" end there. */
export function texts(kind, all) {
  const lines = all.map(([x, y, words]) => svg("text", { x, y }, words));
  return svg("g", { class: kind }, lines);
}
