// The scoring on screen as code that gives the same numbers.

import { address, path } from "../api.js";
import { curl, imports, JSON_BODY, python, pythonCall, pythonClient, shell } from "../code.js";
import { newOutcomes, sameAnswers } from "./panel.js";
import { studyFilesAmong } from "./reading.js";

const EXAMPLE = "assets/synthetic-panel.json";

/** Where code gets the panel from, and the `outcomes` to put on top of it. Files are named one by one. */
function originOf({ panel, work: { stored, files, options, outcomes } }) {
  if (stored && sameAnswers(panel, stored.panel)) return { stored, outcomes: newOutcomes(panel, stored.panel) };
  if (!files) return { names: ["study.json"], note: "# First download the study as JSON, and name it study.json." };
  const names = studyFilesAmong(files)[0].map(({ name }) => name);
  return { names, options, isExample: files.length === 1 && files[0].isExample, outcomes: [...outcomes] };
}

export function asPython(study) {
  const origin = originOf(study);
  const entering = origin.outcomes?.length > 0 && [
    `outcomes = ${python(Object.fromEntries(origin.outcomes))}`,
    "panel = panel.model_dump()",
    'for item in panel["items"]:',
    '    item["realization"] = outcomes.get(item["id"], item["realization"])',
  ];
  return [
    ...(origin.note ? [origin.note] : []),
    ...pythonPanel(origin),
    ...(entering || []),
    pythonCall("result = panelscore.score", ["panel"], study.shortSettings),
    "print(result)",
  ];
}

function pythonPanel({ stored, isExample, names, options }) {
  if (stored) {
    const get = pythonCall("panel = client.studies.get", [python(stored.id)], { revision: stored.revision });
    return [...pythonClient(), `${get}.panel`];
  }
  if (isExample) {
    const get = `panel = panelscore.Panel(**httpx.get(${python(address(EXAMPLE))}).json())`;
    return [...imports("httpx"), get];
  }
  if (names.length === 1 && /\.dtt$/i.test(names[0])) {
    const copy = `alone = shutil.copy(${python(names[0])}, tempfile.mkdtemp())  # away from any .rls file`;
    return [...imports("shutil", "tempfile"), copy, pythonCall("panel = panelscore.read_study", ["alone"], options)];
  }
  return [...imports(), pythonCall("panel = panelscore.read_study", names.map(python), options)];
}

export function asCurl(study) {
  const origin = originOf(study);
  const given = (name, value) => `--argjson ${name} ${shell(JSON.stringify(value))}`;
  const [outcomes, entering] =
    origin.outcomes?.length > 0
      ? [
          ` ${given("outcomes", Object.fromEntries(origin.outcomes))}`,
          " | .panel.items[] |= if .id | in($outcomes) then .realization = $outcomes[.id] else . end",
        ]
      : ["", ""];
  const request = `{panel: ${origin.isExample ? "." : ".panel"}, settings: $settings}${entering}`;
  return [
    ...(origin.note ? [origin.note] : []),
    `${origin.isExample ? curl(EXAMPLE) : curlStudy(origin)} |`,
    `jq ${given("settings", study.shortSettings)}${outcomes} '${request}' |`,
    curl("v1/score", `${JSON_BODY} @-`),
  ];
}

function curlStudy({ stored, names, options = {} }) {
  if (stored) return curl(path`v1/studies/${stored.id}?revision=${stored.revision}`);
  const quoted = (name) => `"${name.replace(/["\\]/g, "\\$&")}"`;
  const files = names.map(
    (name) => `-F ${shell(`files=@${quoted(name)}${name.includes("/") ? `;filename=${quoted(name)}` : ""}`)}`,
  );
  const fields = Object.entries(options).flatMap(([name, value]) =>
    [value].flat().map((part) => `--form-string ${shell(`${name}=${part}`)}`),
  );
  return curl("v1/studies/import?dry_run=true", ...files, ...fields);
}
