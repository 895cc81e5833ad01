// Forms for options. They are made from the OpenAPI document, so a new option or choice appears by itself.

import { call } from "./api.js";
import { field, h, option } from "./dom.js";

let schemas;

/** The fields of a model, by name. */
export async function fieldsOf(model) {
  schemas ??= (await call("openapi.json")).components.schemas;
  return schemas[model].properties;
}

/** One field, once some `fieldsOf` has resolved. */
export const fieldOf = (model, name) => schemas[model].properties[name];

/** What the service says of each name that a field takes: its `label`, and more. */
export const choicesOf = (model, name) => choicesIn(fieldOf(model, name));

function choicesIn(schema) {
  const { "x-choices": about = {}, enum: order = Object.keys(about) } = kindsOf(schema.items ?? schema)[0];
  return Object.fromEntries(order.map((name) => [name, about[name]]));
}

/** The kinds of value that a field takes, besides null. */
const kindsOf = (schema) =>
  schema.$ref
    ? kindsOf(schemas[schema.$ref.split("/").at(-1)])
    : (schema.anyOf?.flatMap(kindsOf) ?? (schema.type === "null" ? [] : [schema]));

/** "keep_levels" as "Keep levels". */
export const inWords = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

const isEmpty = (value) => value === undefined || value === null || value.length === 0;

/** Options with `changes` on top, and without those that are empty or have their default. */
export function merged(fields, options, changes) {
  const counts = ([name, value]) => !isEmpty(value) && JSON.stringify(value) !== JSON.stringify(fields[name]?.default);
  return Object.fromEntries(Object.entries({ ...options, ...changes }).filter(counts));
}

/**
 * Controls for the named fields. A change calls `onChange({ name: value })`, and `show(options)` sets them all.
 *
 * @param labels By name, what to show in place of the document's: a `label`, `help`, an `example`, the words for the
 *     `automatic` choice, or the values to choose `among`.
 */
export function optionsForm(fields, names, onChange, labels = {}) {
  const controls = names.map((name) => [name, controlFor(fields[name], labels[name])]);
  const element = h("div.fields");
  for (const [name, { input, read }] of controls) {
    input.name = name;
    input.onchange = () => onChange({ [name]: read() });
    const label = labels[name]?.label ?? inWords(name);
    element.append(field(label, input, labels[name]?.help ?? fields[name].description?.replaceAll("`", "")));
  }
  const show = (options) => controls.forEach(([name, { write }]) => write(options[name] ?? fields[name].default));
  show({});
  return { element, show };
}

function controlFor(schema, { among, automatic = "Automatic", example } = {}) {
  const kinds = kindsOf(schema);
  if (kinds[0].type === "boolean") {
    const input = h("input", { type: "checkbox" });
    return { input, read: () => input.checked, write: (value) => (input.checked = Boolean(value)) };
  }
  const { parse, format, hint } = textCodec(schema);
  const choices = among ?? (kinds.every((kind) => kind.enum) && kinds.flatMap((kind) => kind.enum));
  const labelOf = (name) => choicesIn(schema)[name]?.label ?? (!among && /^[a-z]+$/.test(name) ? inWords(name) : name);
  const input = choices
    ? h(
        "select",
        isEmpty(schema.default) && option("", automatic),
        choices.map((name) => option(name, labelOf(name))),
      )
    : h(hint?.includes("line") ? "textarea" : "input", { placeholder: example ?? hint, spellcheck: "false" });
  return {
    input,
    read: () => (input.value.trim() ? parse(input.value.trim()) : undefined),
    write(value) {
      const text = isEmpty(value) ? "" : format(value);
      // What is being typed stays: an answer to an earlier change must not wipe it.
      if (input !== document.activeElement || input.type === "select-one") input.value = text;
    },
  };
}

/** How a value is typed. What cannot be read is sent as text, and the service says what is wrong with it. */
function textCodec(schema, inLine = false) {
  const kinds = kindsOf(schema);
  const pieces = (text, separator) =>
    text
      .split(separator)
      .map((piece) => piece.trim())
      .filter(Boolean);
  if (kinds[0].type === "array") {
    const { parse } = textCodec(kinds[0].items);
    const byLine = !inLine && kindsOf(kinds[0].items).some((kind) => kind.type === "string" && !kind.enum);
    return {
      parse: (text) => pieces(text, byLine ? "\n" : ",").map(parse),
      format: (values) => [values].flat().join(byLine ? "\n" : ", "),
      hint: byLine ? "One on each line" : "Separated by commas",
    };
  }
  if (kinds[0].type === "object") {
    const inner = textCodec(kinds[0].additionalProperties ?? Object.values(kinds[0].patternProperties)[0], true);
    const pair = ([, name, value = ""]) => [name.trim(), inner.parse(value.trim())];
    return {
      parse: (text) =>
        Object.fromEntries(pieces(text, "\n").map((line) => pair(/^(.*)=(.*)$/.exec(line) ?? [0, line]))),
      format: (pairs) =>
        Object.entries(pairs)
          .map(([name, value]) => `${name} = ${inner.format(value)}`)
          .join("\n"),
      hint: `name = ${inner.hint ? "a, b" : "value"} on each line`,
    };
  }
  const numeric = kinds.some((kind) => kind.type === "number" || kind.type === "integer");
  return {
    parse: (text) => (numeric && text && Number.isFinite(Number(text)) ? Number(text) : text),
    format: String,
    hint: kinds[0].format === "date" ? "YYYY-MM-DD" : undefined,
  };
}
