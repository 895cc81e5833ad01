// Refusals, warnings and findings.

import { settle } from "./api.js";
import { button, fill, h } from "./dom.js";
import { plural } from "./numbers.js";

const OPEN_FAULTS = 5;

/** A refusal with each fault's place and cause. With `apply`, its proposed options are buttons. */
export function problemBox(problem, apply) {
  const faults = problem.errors.filter((fault) => fault.file || !problem.detail.includes(fault.message));
  const lines = faults.map((fault) => h("li", place(fault) && h("b", `${place(fault)}: `), fault.message));
  const repeats = faults.some((fault) => problem.detail.includes(fault.message));
  const rest = lines.splice(OPEN_FAULTS);
  return h(
    "div.problem",
    { role: "alert" },
    !repeats && h("p", problem.detail),
    lines.length > 0 && h("ul", lines),
    rest.length > 0 && h("details", h("summary", plural(rest.length, "more fault")), h("ul", rest)),
    proposals(problem, apply),
  );
}

function place({ file, line, column, pointer, parameter }) {
  const option = parameter ?? pointer?.replace(/^\/(settings\/)?/, "");
  return [file, line && `line ${line}`, column && `column ${column}`, option].filter(Boolean).join(", ") || null;
}

function proposals({ proposals }, apply) {
  const choose = ({ description, options }) => button(".proposal", description, () => apply(options));
  return Boolean(apply && proposals?.length) && h("div.actions", proposals.map(choose));
}

/** Warnings, with those of one code folded behind the first. */
export function warningList(warnings, apply) {
  const line = (warning) => [warning.message, proposals(warning, apply)];
  const fold = ([first, ...rest]) =>
    h(
      "li",
      line(first),
      rest.length > 0 &&
        h(
          "details",
          h("summary", `${rest.length} more like this`),
          rest.map((w) => h("div", line(w))),
        ),
    );
  const groups = [...Map.groupBy(warnings, (warning) => warning.code).values()];
  return groups.length > 0 && h("ul.warnings", groups.map(fold));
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
  warnings.length > 0 && h("details", h("summary", `${title} (${warnings.length})`), warningList(warnings));

/** Run `work`, and show a refusal in `place`. Work that was superseded ends in silence. */
export async function attempt(place, work, apply) {
  fill(place);
  const [, problem] = await settle(work());
  if (problem) fill(place, problemBox(problem, apply));
}

/** A button that shows that it is busy and takes no second click meanwhile. It is not disabled, so it keeps the focus. */
export function action(selector, label, place, work) {
  const self = button(selector, label, async () => {
    if (self.ariaBusy) return;
    self.ariaBusy = "true";
    await attempt(place, work).finally(() => (self.ariaBusy = null));
  });
  return self;
}
