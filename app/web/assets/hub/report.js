// What an upload has changed in a hub, and what validation found.

import { bullets, fold, h } from "../dom.js";
import { faultList, foldedWarnings } from "../notices.js";
import { listing, plural } from "../numbers.js";
import { baseName } from "../wording.js";
import { asFault } from "./storing.js";

const OUTCOMES = { added: "added", superseding: "replaced", unchanged: "unchanged" };

// The report's own lines say these.
const isRoutine = ({ code, message }) =>
  ["file_left_out", "observations_not_stored"].includes(code) ||
  (code === "file_ignored" && message.startsWith("Only "));

/** `upload` is one that `store` has carried out, and `hub` is its hub as it is now. */
export function reportOf({ hub: before, done: { validation, forecasts, truth }, leaveOut }, hub) {
  const news = (label, field) => {
    const added = before ? hub[field].filter((each) => !before[field].includes(each)) : [];
    return added.length > 0 && `${label}: ${listing(added)}.`;
  };
  const lines = [
    validation && verdict(validation),
    forecasts && outcomes("Forecasts", forecasts, "model-output"),
    truth && outcomes("Truth", truth, "target-data"),
    news("New rounds", "rounds"),
    news("New models", "models"),
    news("New versions of the truth", "truth_versions"),
    leaveOut.length > 0 && `Left out: ${listing(leaveOut.map(baseName), 20)}.`,
  ];
  const faults = validation?.findings?.map(asFault) ?? [];
  const warnings = [forecasts, truth].flatMap((receipt) => receipt?.warnings ?? []).filter((each) => !isRoutine(each));
  return h(
    "div.changes",
    { role: "status" },
    h("p", h("b", before?.revision === hub.revision ? "Nothing has changed." : "The files are stored.")),
    bullets(lines),
    faults.length > 0 && fold(`Findings of validation (${faults.length})`, faultList(faults)),
    foldedWarnings(warnings, "Warnings of the upload"),
  );
}

function verdict({ lack, files, findings }) {
  if (lack) return lack.code === "no_config" && "Not validated: that takes the hub's tasks.json, with its rounds.";
  const failed = new Set(findings.filter(({ severity }) => severity === "error").map(({ file }) => file));
  return files > 0 && `Validation: ${files - failed.size} of ${plural(files, "file")} passed.`;
}

function outcomes(label, { lack, files }, folder) {
  if (lack) return `${label}: none came with these files. In a zip, that is the folder ${folder}.`;
  if (files.length === 0) return `${label}: none, only the hub's config or metadata.`;
  const groups = Map.groupBy(files, ({ outcome }) => outcome);
  const counts = Object.entries(OUTCOMES).map(([outcome, word]) => {
    const names = groups.get(outcome)?.map(({ name }) => baseName(name));
    return names && `${plural(names.length, "file")} ${word}${word === "replaced" ? ` (${listing(names, 3)})` : ""}`;
  });
  return `${label}: ${counts.filter(Boolean).join(", ")}.`;
}
