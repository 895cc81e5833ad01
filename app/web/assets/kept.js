// What the browser keeps for the page.

/**
 * The text under `name` in "localStorage" or "sessionStorage". A given `text` is kept first, and null removes it.
 * A browser that refuses storage keeps nothing.
 */
export function kept(storage, name, text) {
  try {
    if (text === null) window[storage].removeItem(name);
    if (text) window[storage].setItem(name, text);
    return window[storage].getItem(name);
  } catch {
    return null;
  }
}
