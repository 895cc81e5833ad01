// The report, the workbook and the study as files, and the scoring as code.

import { download, path } from "../api.js";
import { copyButtons } from "../code.js";
import { card, checkbox, dropdown, field, fill, fold, h, option } from "../dom.js";
import { action, warningList } from "../notices.js";
import { formats } from "./reading.js";
import { checkStored, isPanelSaved } from "./saving.js";
import { asCurl, asPython } from "./snippets.js";

export function downloadsCard(study) {
  const notices = h("div", { role: "status" });
  const anonymize = checkbox({ name: "anonymize" });
  const reader = h("select", { name: "feedback_for" });
  const written = Object.entries(formats()).flatMap(([name, each]) => (each.export_suffix ? [[name, each.label]] : []));
  const format = dropdown(written, { name: "format" });
  format.value = "xlsx";
  const saving = (selector, label, work) =>
    action(selector, label, notices, async () => fill(notices, warningList(await work())));
  const options = () => ({
    ...(anonymize.checked && { anonymize: true }),
    ...(reader.value && { feedback_for: reader.value }),
  });

  const readers = study.panel.experts.map(({ id }) => option(id, `Feedback for ${id}`));
  fill(reader, option("", "The whole panel"), readers);
  study.on("changed", () => {
    for (const each of readers) each.disabled = study.setting("exclude_experts").includes(each.value);
    if (reader.selectedOptions[0].disabled) reader.value = "";
  });
  return card(
    "Download",
    h(
      "div.actions.even",
      saving(".primary", "Report", () => downloadReport(study, options())),
      saving("", "Workbook", () => download("v1/score/export?format=xlsx", { body: study.request })),
      saving("", "Study", () => download(path`v1/panels/export?format=${format.value}`, { body: study.panel })),
    ),
    notices,
    fold(
      "Download options",
      h(
        "div.fields",
        field("Report on", reader),
        field("Hide names in the report", anonymize),
        field("Format of the study", format),
      ),
    ),
    copyButtons({ Python: () => asPython(study), curl: () => asCurl(study) }),
  );
}

/** A saved study's report also has its finished analyses. */
async function downloadReport(study, options) {
  const reader = options.feedback_for && (options.anonymize ? "feedback" : `feedback for ${options.feedback_for}`);
  const name = `${(!options.anonymize && study.panel.name) || "Study"} ${reader ?? "report"}.html`;
  await checkStored(study);
  if (isPanelSaved(study) && study.panel.name === study.work.stored.panel.name) {
    const { id, revision } = study.work.stored;
    const body = { settings: study.explicitSettings, ...options };
    return download(path`v1/studies/${id}/report?revision=${revision}`, { body, name });
  }
  return download("v1/score/report", { body: { ...study.request, ...options }, name });
}
