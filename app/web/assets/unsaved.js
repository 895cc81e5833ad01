// Work that only this tab has.

/** `add` anything that stands for such work, and `delete` it once it is stored or given up. */
export const unsaved = new Set();

addEventListener("beforeunload", (event) => unsaved.size > 0 && event.preventDefault());
