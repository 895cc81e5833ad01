// Refusals, warnings and findings.

import { settle } from "./api.js";
import { bullets, button, fill, fold, h } from "./dom.js";
import { changeKey } from "./key.js";
import { plural } from "./numbers.js";
import { inPageWords, placeOf } from "./wording.js";

const OPEN_FAULTS = 5;

/** A refusal with each fault's place and cause. Its proposed options are buttons if it can `apply` them. */
export function problemBox(problem, apply, tryAgain) {
  const faults = problem.errors.filter(
    (fault) => fault.pointer || placeOf(fault) || !problem.detail.includes(fault.message),
  );
  const repeats = faults.some((fault) => problem.detail.includes(fault.message));
  return h(
    problem.code === "cancelled" ? "div.warnings" : "div.problem",
    { role: "alert" },
    problem.heading && h("p", h("b", problem.heading)),
    !repeats && h("p", inPageWords(problem.detail)),
    faultList(faults),
    h(
      "div.actions",
      proposals(problem, apply),
      problem.code === "read_only_key" && button("", "Use another key", changeKey),
      tryAgain && button("", "Try again", tryAgain),
    ),
  );
}

/** Each fault's place and cause, with all but the first few folded away. */
export function faultList(faults) {
  const lines = faults.map((fault) => [placeOf(fault) && h("b", `${placeOf(fault)}: `), inPageWords(fault.message)]);
  const [first, rest] = [lines.slice(0, OPEN_FAULTS), lines.slice(OPEN_FAULTS)];
  return [
    first.length > 0 && bullets(first),
    rest.length > 0 && fold(plural(rest.length, "more fault"), bullets(rest)),
  ];
}

function proposals({ proposals }, apply) {
  function choose({ description, options }) {
    const [what, outcome] = inPageWords(description).split(/ (?=That gives )/);
    return button(".proposal", [what, outcome && h("div.note", outcome)], () => apply(options));
  }
  return apply && proposals?.map(choose);
}

/** Warnings, with those of one code folded behind the first. */
export function warningList(warnings, apply) {
  const line = (warning) => h("div", inPageWords(warning.message), h("div.actions", proposals(warning, apply)));
  const group = ([first, ...rest]) =>
    h("li", line(first), rest.length > 0 && fold(`${rest.length} more like this`, rest.map(line)));
  const groups = [...Map.groupBy(warnings, (warning) => warning.code).values()];
  return groups.length > 0 && h("ul.warnings", groups.map(group));
}

/** The service's findings as a paragraph, with the gist of each in bold. */
export function sentences(findings) {
  const sentence = ({ message, gist }) => {
    const start = message.indexOf(gist);
    return [message.slice(0, start), gist ? h("b", gist) : null, message.slice(start + gist.length), " "];
  };
  return h("p", findings.map(sentence));
}

export const foldedWarnings = (warnings, title = "Warnings") =>
  warnings.length > 0 && fold(`${title} (${warnings.length})`, warningList(warnings));

/** Run `work`, and show a refusal in `place` with a way to try again. Work that was superseded ends in silence. */
export async function attempt(place, work, apply) {
  function tryAgain() {
    Object.assign(place, { tabIndex: -1 }).focus({ preventScroll: true }); // the button is about to go
    attempt(place, work, apply);
  }
  fill(place);
  const [, problem] = await settle(work());
  if (problem) fill(place, problemBox(problem, apply, tryAgain));
}

/**
 * A button that shows that it is busy and takes no second click meanwhile. It is not disabled, so it keeps the focus.
 * A refusal is shown in `place`, and the button itself is the way to try again.
 */
export function action(selector, label, place, work) {
  const self = button(selector, label, async () => {
    if (self.ariaBusy) return;
    self.ariaBusy = "true";
    fill(place);
    const [, problem] = await settle(work()).finally(() => (self.ariaBusy = null));
    if (problem) fill(place, problemBox(problem));
  });
  return self;
}
