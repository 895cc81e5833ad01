// Forms for options. They are made from the OpenAPI document, so a new option or choice appears by itself.

import { call } from "./api.js";
import { checkbox, dropdown, field, h } from "./dom.js";
import { helpInPageWords, inWords, labels } from "./wording.js";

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
  schema.$ref && !schema.type && !schema.anyOf
    ? kindsOf(schemas[schema.$ref.split("/").at(-1)])
    : (schema.anyOf?.flatMap(kindsOf) ?? (schema.type === "null" ? [] : [schema]));

const isEmpty = (value) => value === undefined || value === null || value.length === 0;

/** Options with `changes` on top, and without those that are empty or have their default. */
export function merged(fields, options, changes) {
  const counts = ([name, value]) => !isEmpty(value) && JSON.stringify(value) !== JSON.stringify(fields[name]?.default);
  return Object.fromEntries(Object.entries({ ...options, ...changes }).filter(counts));
}

/**
 * Controls for the named fields. A change or Enter calls `onChange({ name: value })`, and `show(options)` sets them all.
 *
 * @param own By name, what to show in place of the document's: a `label`, `help`, an `example`, the words for the
 *     `automatic` choice, or the values to choose `among`.
 */
export function optionsForm(fields, names, onChange, own = {}) {
  const controls = names.map((name) => [name, controlFor(fields[name], own[name])]);
  const element = h("div.fields");
  for (const name of names) labels.set(name, own[name]?.label ?? inWords(name));
  for (const [name, { input, read }] of controls) {
    input.name = name;
    input.onchange = () => onChange({ [name]: read() });
    if (input.type === "textarea") input.onkeydown = ({ key }) => void (key === "Enter" && input.onchange());
    const help = own[name]?.help ?? helpInPageWords(fields[name].description ?? "", choicesIn(fields[name]));
    element.append(field(labels.get(name), input, help));
  }
  const show = (options) => controls.forEach(([name, { write }]) => write(options[name] ?? fields[name].default));
  show({});
  return { element, show };
}

function controlFor(schema, { among, automatic = "Automatic", example } = {}) {
  const kinds = kindsOf(schema);
  if (kinds[0].type === "boolean") {
    const input = checkbox();
    return { input, read: () => input.checked, write: (value) => (input.checked = Boolean(value)) };
  }
  const { parse, format, hint } = textCodec(schema);
  const choices = among ?? (kinds.every((kind) => kind.enum) && kinds.flatMap((kind) => kind.enum));
  const labelOf = (name) => choicesIn(schema)[name]?.label ?? (!among && /^[a-z]+$/.test(name) ? inWords(name) : name);
  const input = choices
    ? dropdown([...(isEmpty(schema.default) ? [["", automatic]] : []), ...choices.map((name) => [name, labelOf(name)])])
    : h(hint?.includes("line") ? "textarea" : "input", { placeholder: example ?? hint, spellcheck: "false" });
  const read = () => (input.value.trim() ? parse(input.value.trim()) : undefined);
  function write(value) {
    // What is being typed stays, and so does what means the same: a field that shrank would move a button from a click.
    const stays = input === document.activeElement || JSON.stringify(read()) === JSON.stringify(value);
    if (choices || !stays) input.value = isEmpty(value) ? "" : format(value);
  }
  return { input, read, write };
}

/** How a value is typed. What cannot be read is sent as text, and the service says what is wrong with it. */
function textCodec(schema) {
  const kinds = kindsOf(schema);
  const pieces = (text, separator) =>
    text
      .split(separator)
      .map((piece) => piece.trim())
      .filter(Boolean);
  if (kinds[0].type === "array") {
    const { parse } = textCodec(kinds[0].items);
    const byLine = kindsOf(kinds[0].items).some((kind) => kind.type === "string" && !kind.enum);
    return {
      parse: (text) => pieces(text, byLine ? "\n" : ",").map(parse),
      format: (values) => [values].flat().join(byLine ? "\n" : ", "),
      hint: byLine ? "One on each line" : "Separated by commas",
    };
  }
  const numeric = kinds.some((kind) => kind.type === "number" || kind.type === "integer");
  return {
    parse: (text) => (numeric && text && Number.isFinite(Number(text)) ? Number(text) : text),
    format: String,
    hint: kinds[0].format === "date" ? "YYYY-MM-DD" : undefined,
  };
}
