// The API key. It lives in the tab's session storage, so it goes when the tab is closed.

import { agrees, field, h } from "./dom.js";
import { kept } from "./kept.js";
import { unsaved } from "./unsaved.js";

const NAME = `panelscore key for ${location.pathname}`;
const [change, forget] = ["change-key", "forget-key"].map((id) => document.getElementById(id));
let key = null;
let asking = null;

export const currentKey = () => key;

function keep(value) {
  key = value;
  change.hidden = forget.hidden = !key;
  kept("sessionStorage", NAME, key);
}

/** Ask for a key in place of the `refused` one, once for all waiting requests. Resolves to whether one was given. */
export async function askForKey(refused) {
  if (key && key !== refused) return true;
  keep(null);
  const why = refused && h("p.problem", { role: "alert" }, "That key is unknown, or has been revoked.");
  asking ??= ask("This service needs an API key", why).finally(() => (asking = null));
  return asking;
}

/** Take another key, and leave the page as it is. The window then gets the event "keychange". */
export async function changeKey() {
  if (await ask("Change the key")) dispatchEvent(new Event("keychange"));
}

async function ask(title, why) {
  const input = h("input", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "off" });
  const help = "Whoever runs this service can give you one. It is kept in this tab only.";
  const isGiven = await agrees(title, [why, field("API key", input, help)], "Cancel", "Use this key");
  if (isGiven) keep(input.value.trim());
  return isGiven;
}

keep(kept("sessionStorage", NAME));
change.onclick = changeKey;
forget.onclick = async () => {
  const warning = "This also clears the page, and you have work that is not saved.";
  if (unsaved.size > 0 && !(await agrees("Forget the key?", warning, "Keep working", "Forget both"))) return;
  unsaved.clear();
  keep(null);
  location.reload();
};
