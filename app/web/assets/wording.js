// The service speaks of options by their names in code. The page calls them what its controls are called.

/** By name, the label of each option that has a control. */
export const labels = new Map();

/** "keep_levels" as "Keep levels". */
export const inWords = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

export const labelOf = (name) => labels.get(name) ?? inWords(name);

// These are also the headers of columns in users' files.
const HEADERS = ["as_of", "model_id", "output_type", "round_id"];
const FOR_PROGRAMS = [
  [/ \(PANELSCORE_\w+\)/g, ", which the service's operator can raise"],
  [/ (Run it in the background: POST .*|panelscore hub check lists them all\.)/, ""],
  [/--truth-target on the command line, or target in the upload/, "add them again with a “Target”"],
  [/; give as_of$/, "; give the day under “Published on”"],
  [/\bsa_robust\b/g, "Accuracy"],
  [/\b(is|are) null\b/g, "$1 not given"],
];

/** A message of the service. A word that is an option's name counts as one if it has a "_", or follows "option". */
export function inPageWords(message) {
  const option = (whole, prefix = "", name) =>
    labels.has(name) && (prefix || (name.includes("_") && !HEADERS.includes(name)))
      ? `${prefix}“${labels.get(name)}”`
      : whole;
  const text = FOR_PROGRAMS.reduce((earlier, [pattern, words]) => earlier.replace(pattern, words), message);
  return text.replace(/(\boption |(?<=\boption \w+ )or )?(?<![\w'/.-])(\w+)(?![\w'/-]|\.\w)/g, option);
}

/** The description of a field, in which names and values stand between backticks. `choices` are its own. */
export function helpInPageWords(description, choices) {
  const word = (name) => choices[name]?.label ?? labels.get(name) ?? (name in choices ? inWords(name) : name);
  return inPageWords(description.replace(/`([^`]*)`/g, (_, name) => `“${word(name)}”`));
}

/** Where a fault is. Within a file a pointer is the way to the place; otherwise it names a control. */
export function placeOf({ file, line, column, pointer, parameter }) {
  const steps = (parameter ?? pointer ?? "").replace(/^\/((settings|panel)(\/|$))?/, "").split("/");
  const [name, ...keys] = steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  if (!file && ["items", "realizations"].includes(name)) return ""; // the message names the item
  const within = file && pointer ? [pointer] : [name && labelOf(name), ...keys.filter((key) => !/^\d+$/.test(key))];
  return [file, line && `line ${line}`, column && `column ${column}`, ...within].filter(Boolean).join(", ");
}

export const baseName = (name) => name.split("/").at(-1);
