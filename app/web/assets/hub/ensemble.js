// The ensemble of one round: its forecast over the horizons, and its members' weights.

import { path } from "../api.js";
import { field, fill, h, leftOut, option, table, weightBar } from "../dom.js";
import { warningList } from "../notices.js";
import { distinct, fixed, level, num } from "../numbers.js";
import { inWords } from "../wording.js";
import { fanPlot } from "./fan-plot.js";

const SHOWN_LEVELS = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975];
const [MOST_TASKS, MOST_WEIGHTS] = [60, 100];
const IN_DOWNLOAD = "The download has them all.";

export const ENSEMBLE = {
  title: "This week's ensemble",
  route: "ensemble",
  method: "ensemble",
  model: "EnsembleOptions",
  start: (hub) => ({
    scheme: hub.output_types.includes("quantile") ? "blend" : "inverse_wis",
    model_id: likelyName(hub),
  }),
  hasMembers: true,
  inView: (hub) => ({
    ...(hub.output_types.length > 1 && { output_type: { help: "", among: [...hub.output_types, "all"] } }),
    round_id: { label: "Round", help: "", among: hub.rounds.toReversed(), automatic: "The latest" },
    scheme: { help: "" },
    where: { label: "Only forecasts where", help: "", example: "horizon=0,1,2,3" },
    lag_days: { label: "Days due before the round", help: "" },
    model_id: { label: "Name of the ensemble", help: "", example: "team-model" },
  }),
  skip: ["weights"],
  saveLabel: "Download the ensemble",
  file(hub, { file }, analysis) {
    const format = file.formats.includes("parquet") && !file.formats.includes("csv") ? "parquet" : "csv";
    const route = analysis
      ? path`v1/analyses/${analysis.id}/export?format=${format}`
      : path`v1/hubs/${hub.id}/ensemble?format=${format}&revision=${hub.revision}`;
    return { route };
  },
  show: (result, series, onSeries) => [forecast(result, series, onSeries), warningList(result.warnings)],
};

/** That of the hub's earlier ensembles, or else one of its baseline's team. */
function likelyName({ own_models: own }) {
  const team = own.map((model) => /^(\w+)-baseline$/i.exec(model)?.[1]).find(Boolean) ?? "hub";
  return own.find((model) => /^\w+-ensemble$/i.test(model)) ?? `${team}-ensemble`;
}

/**
 * One series at a time: a choice for each task id, such as the location, that does not run with time.
 * `wanted` has the values to start with, and `onSeries` gets them when one is chosen.
 */
function forecast(result, wanted, onSeries) {
  const { rows, n_rows: count } = result;
  const ids = ["output_type", ...result.task_ids];
  const valuesOf = (id, among) => [...new Set(among.map((each) => each[id] ?? "NA"))];
  const varying = ids.filter((id) => valuesOf(id, rows).length > 1);
  const times = varying.filter((id) => /horizon|date/.test(id));
  const choices = varying.filter((id) => !times.includes(id)).map((id) => [id, h("select", { onchange: choose })]);
  const body = h("div.pair");

  function choose() {
    onSeries((wanted = Object.fromEntries(choices.map(([id, select]) => [id, select.value]))));
    show();
  }

  function show() {
    let chosen = rows;
    for (const [id, select] of choices) {
      const [values, earlier] = [valuesOf(id, chosen), wanted[id]];
      const options = values.map((value) => option(value));
      fill(select, options).value = values.includes(earlier) ? earlier : commonest(chosen, id);
      chosen = chosen.filter((each) => (each[id] ?? "NA") === select.value);
    }
    const timeId = times.find((id) => id !== "horizon") ?? times[0];
    const shifts = chosen[0].output_type === "quantile" ? result.shifts : [];
    const tasks = [...Map.groupBy(chosen, (each) => JSON.stringify(times.map((id) => each[id]))).values()]
      .map((group) => ({
        name: group[0][timeId] ?? "Forecast",
        shift: shifts.find((each) => isOfTask(each, group[0], ids))?.shift,
        at: new Map(group.map((each) => [each.output_type_id, each.value])),
      }))
      .sort((a, b) => a.name - b.name || a.name.localeCompare(b.name));
    const heading = h("h3", `Forecast of ${result.options.round_id}`);
    const isOfSeries = (each) => chosen.some((task) => isOfTask(each, task, ids));
    fill(
      body,
      h(
        "div",
        heading,
        series(tasks.slice(0, MOST_TASKS), timeId, chosen[0].output_type),
        leftOut(MOST_TASKS, tasks.length, "tasks"),
      ),
      members(result.weights.filter(isOfSeries), result, ids, times),
    );
  }

  show();
  const fields = choices.map(([id, select]) => field(`Show ${inWords(id).toLowerCase()}`, select));
  return [fields.length > 0 && h("div.inline", fields), body, leftOut(rows.length, count, "rows", IN_DOWNLOAD)];
}

/** So that the main target is shown first, and not one that a few models forecast once. */
function commonest(rows, id) {
  return [...Map.groupBy(rows, (each) => each[id] ?? "NA")].sort((a, b) => b[1].length - a[1].length)[0][0];
}

/** A weight or a record names only the task ids that it is confined to. */
const isOfTask = (row, task, ids) => ids.every((id) => !(id in row) || row[id] === task[id]);

function series(tasks, timeId, outputType) {
  const all = [...new Set(tasks.flatMap(({ at }) => [...at.keys()]))];
  const usual = SHOWN_LEVELS.filter((each) => all.includes(each));
  const levels = usual.length >= 3 ? usual.slice(usual.length > 5 ? 1 : 0, usual.length > 5 ? -1 : 5) : all.slice(0, 9);
  const isShifted = tasks.some(({ shift }) => shift);
  const rows = tasks.map(({ name, at, shift }) => [
    name,
    ...distinct(levels.map((each) => at.get(each))),
    isShifted && num(shift),
  ]);
  const heads = [
    inWords(timeId ?? "task"),
    ...levels.map((each) => (typeof each === "number" ? level(each) : (each ?? "Value"))),
    isShifted && "Shift",
  ];
  const whole = tasks.length > 1 && usual.length >= 3 && tasks.every(({ at }) => levels.every((each) => at.has(each)));
  return [
    whole && fanPlot(tasks, levels),
    table("The ensemble's forecast", heads, rows),
    isShifted &&
      h("p.note", "The shift is what the adaptive scheme, which is half of a blend, added to the members' median."),
    leftOut(levels.length, all.length, `${outputType === "sample" ? "samples" : "values"} of each task`, IN_DOWNLOAD),
  ];
}

function members(weights, { track_records: records, options }, ids, times) {
  const shown = weights.toSorted((a, b) => b.weight - a.weight).slice(0, MOST_WEIGHTS);
  const recordOf = (member) => records.find((each) => isOfTask(each, member, ["model_id", ...ids]));
  const hasErrors = shown.some((member) => Number.isFinite(recordOf(member)?.wis_relative_skill));
  const line = (member) => {
    const record = recordOf(member);
    return [
      [member.model_id, ...times.filter((id) => id in member).map((id) => `${id} ${member[id]}`)].join(", "),
      weightBar(member.weight, shown[0].weight),
      ...(hasErrors ? [fixed(record?.wis_relative_skill), record?.rounds ?? 0] : []),
    ];
  };
  const heads = ["Model", "Weight", ...(hasErrors ? ["Past error", "Rounds scored"] : [])];
  const yardstick =
    options.scheme === "inverse_wis"
      ? "score in earlier rounds, against the other members'"
      : "WIS in recent rounds, over that of the members' median forecast";
  return h(
    "div.wide-names",
    h("h3", "Members"),
    hasErrors &&
      h(
        "p.note",
        `Past error is a member's ${yardstick}, by the truth that was out at the time. Lower is better. `,
        "The leaderboard's relative skill differs: it compares all models over all rounds, by the newest truth.",
      ),
    table("Members", heads, shown.map(line)),
    leftOut(MOST_WEIGHTS, weights.length, "weights"),
  );
}
