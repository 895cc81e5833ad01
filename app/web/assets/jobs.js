// Work that takes a while: a request, or an analysis that runs in the background.

import { call, path, pause, Problem } from "./api.js";
import { fill, h } from "./dom.js";
import { action } from "./notices.js";
import { percent } from "./numbers.js";

const PATIENCE = 8000; // milliseconds in the queue, after which the page says what may be wrong

const cancellation = () => new Problem({ code: "cancelled", detail: "Cancelled." });

/**
 * Show a bar, the time so far and a cancel button in `place`. Gives `tell(words, share, canCancel)`; with no share the
 * bar only moves about.
 */
function showProgress(place, cancel) {
  const [bar, note, refusal] = [h("progress", { "aria-label": "Progress" }), h("span"), h("div")];
  const [stop, time, started] = [action("", "Cancel", refusal, async () => cancel()), h("span"), Date.now()];
  fill(place, h("div.progress", bar, stop, h("span.note", note, time)), refusal);
  const clock = setInterval(() => {
    time.textContent = ` (${Math.round((Date.now() - started) / 1000)} s)`;
    if (!place.contains(time)) clearInterval(clock);
  }, 1000);
  return (words, share, canCancel = true) => {
    stop.hidden = !canCancel;
    note.textContent = share ? `${words}: ${percent(share)}` : words;
    if (share) bar.value = share;
    else bar.removeAttribute("value");
  };
}

/** Run `work(signal, tell)` with its progress in `place`. Cancel aborts that signal, with a problem as the reason. */
export async function withProgress(place, signal, work) {
  const own = new AbortController();
  const tell = showProgress(place, () => own.abort(cancellation()));
  const answer = await work(AbortSignal.any([signal, own.signal]), tell);
  fill(place);
  return answer;
}

export const cancelAnalysis = ({ id }) => call(path`v1/analyses/${id}/cancel`, { method: "POST", keepalive: true });

/**
 * Show an analysis's progress in `place` until it has succeeded, and resolve to it then, without its rows.
 * A failure or a cancellation is thrown. Leaving the page ends the following, but not the analysis.
 */
export async function follow(analysis, place, signal) {
  const [tell, started] = [showProgress(place, () => cancelAnalysis(analysis)), Date.now()];
  for (let wait = 0; ; wait = Math.min(wait + 150, 1000)) {
    await pause(wait);
    try {
      analysis = await call(path`v1/analyses/${analysis.id}?rows=false`, { signal });
    } catch (error) {
      if (!["unreachable", "unavailable", "overloaded", "too_many_requests"].includes(error.code)) throw error;
      tell("Waiting for the service");
      continue;
    }
    if (analysis.status === "failed") throw new Problem(analysis.error);
    if (analysis.status === "cancelled") throw cancellation();
    if (analysis.status === "succeeded") break;
    if (analysis.status === "running") tell("Working in the background", analysis.progress);
    else tell(Date.now() - started < PATIENCE ? "Queued" : "Still queued, behind other work or for lack of a worker");
  }
  fill(place);
  return analysis;
}
