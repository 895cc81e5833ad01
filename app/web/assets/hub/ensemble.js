// The ensemble of one round: its forecast over the horizons, and its members' weights.

import { path } from "../api.js";
import { bar, field, fill, h, leftOut, option, table } from "../dom.js";
import { warningList } from "../notices.js";
import { distinct, fixed, level, num, percent } from "../numbers.js";
import { inWords } from "../options.js";
import { fanPlot } from "./fan-plot.js";

const SHOWN_LEVELS = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975];
const [MOST_TASKS, MOST_WEIGHTS] = [60, 100];

export const ENSEMBLE = {
  title: "This week's ensemble",
  route: "ensemble",
  method: "ensemble",
  model: "EnsembleOptions",
  start: (hub) => ({ scheme: hub.output_types.includes("quantile") ? "adaptive" : "inverse_wis" }),
  inView: (hub) => ({
    round_id: { label: "Round", help: "", among: hub.rounds.toReversed(), automatic: "The latest" },
    scheme: { help: "" },
    where: { label: "Only forecasts where", help: "", example: "model_id!=Hub-ensemble" },
    lag_days: { label: "Days due before the round", help: "" },
  }),
  skip: ["weights"],
  file: {
    label: "Download the ensemble",
    route: "ensemble?format=csv",
    ofAnalysis: (_hub, analysis) => path`v1/analyses/${analysis.id}/export`,
  },
  show: (result) => [forecast(result), warningList(result.warnings)],
};

/** One series at a time: a choice for each task id, such as the location, that does not run with time. */
function forecast(result) {
  const { rows, task_ids: ids, n_rows: count } = result;
  const valuesOf = (id, among) => [...new Set(among.map((each) => each[id] ?? "NA"))];
  const varying = ids.filter((id) => valuesOf(id, rows).length > 1);
  const times = varying.filter((id) => /horizon|date/.test(id));
  const choices = varying.filter((id) => !times.includes(id)).map((id) => [id, h("select", { onchange: show })]);
  const body = h("div.pair");

  function show() {
    let chosen = rows;
    for (const [id, select] of choices) {
      const [values, earlier] = [valuesOf(id, chosen), select.value];
      fill(
        select,
        values.map((value) => option(value)),
      ).value = values.includes(earlier) ? earlier : commonest(chosen, id);
      chosen = chosen.filter((each) => (each[id] ?? "NA") === select.value);
    }
    const timeId = times.find((id) => id !== "horizon") ?? times[0];
    const tasks = [...Map.groupBy(chosen, (each) => JSON.stringify(times.map((id) => each[id]))).values()]
      .map((group) => ({
        name: group[0][timeId] ?? "Forecast",
        shift: result.shifts.find((each) => isOfTask(each, group[0], ids))?.shift,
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
        series(tasks.slice(0, MOST_TASKS), timeId, rows[0].output_type),
        leftOut(MOST_TASKS, tasks.length, "tasks"),
      ),
      members(result.weights.filter(isOfSeries), result.track_records, ids, times),
    );
  }

  show();
  const note = leftOut(rows.length, count, "rows", "The download has them all.");
  return [
    choices.length > 0 &&
      h(
        "div.inline",
        choices.map(([id, select]) => field(inWords(id), select)),
      ),
    body,
    note,
  ];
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
    ...(isShifted ? [num(shift)] : []),
  ]);
  const heads = [
    inWords(timeId ?? "task"),
    ...levels.map((each) => (typeof each === "number" ? level(each) : (each ?? "Value"))),
    ...(isShifted ? ["Shift"] : []),
  ];
  const whole = tasks.length > 1 && usual.length >= 3 && tasks.every(({ at }) => levels.every((each) => at.has(each)));
  return [
    whole && fanPlot(tasks, levels),
    table("The ensemble's forecast", heads, rows),
    isShifted && h("p.note", "The shift is what the scheme added to the median of the members' pool."),
    leftOut(
      levels.length,
      all.length,
      `${outputType === "sample" ? "samples" : "values"} of each task`,
      "The download has them all.",
    ),
  ];
}

function members(weights, records, ids, times) {
  const shown = weights.toSorted((a, b) => b.weight - a.weight).slice(0, MOST_WEIGHTS);
  const line = (member) => {
    const record = records.find((each) => isOfTask(each, member, ["model_id", ...ids]));
    return [
      [member.model_id, ...times.filter((id) => id in member).map((id) => `${id} ${member[id]}`)].join(", "),
      [bar(member.weight / shown[0].weight), h("span.share", percent(member.weight, 1))],
      ...(records.length ? [fixed(record?.wis_relative_skill), record?.rounds ?? 0] : []),
    ];
  };
  const heads = ["Model", "Weight", ...(records.length ? ["Relative skill", "Rounds scored"] : [])];
  return h(
    "div.wide-names",
    h("h3", "Members"),
    table("Members", heads, shown.map(line)),
    leftOut(MOST_WEIGHTS, weights.length, "weights"),
  );
}
