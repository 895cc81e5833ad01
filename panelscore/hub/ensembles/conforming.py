"""An ensemble as the hub's config wants it: its tasks, its values, its spelling, and the verdict on its file."""

import io
import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import FAULT, HORIZON, LEVEL, LEVELS, MODEL, OUTPUT_TYPE, ROUND, TASK, VALUE, VALUES
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.selection import Selection
from panelscore.hub.data.spelling import respelled
from panelscore.hub.models.results import EnsembleFile
from panelscore.hub.output_types import QUANTILE
from panelscore.hub.results import PLAIN_LABEL, Ensemble
from panelscore.hub.rounds import ISO_DATE
from panelscore.hub.tasks import Output, Round, Spec
from panelscore.hub.validation.rows import listed_rows, missing_tasks, validate_rows
from panelscore.models.base import Notice
from panelscore.scoring.arrays import Bools, Ints
from panelscore.tables.writer import csv_bytes, guard
from panelscore.wording import plural, quoted

# The round of a long table may be any text, and this becomes a path and a header.
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_-]")
_REFUSED = "The hub would not accept this file"


def specs_of(tasks: pl.Series, selection: Selection) -> Iterator[tuple[Spec, Output, Ints]]:
    """These tasks by their model task, if the config has one for them with this output type."""
    numbers = tasks.unique().sort().to_numpy()
    specs, which = selection.hub.config.tasks.assign(selection.tasks[numbers], selection.output_type.name)
    for spec in {each.model_task: each for each in specs}.values():
        own = [place for place, each in enumerate(specs) if each.model_task is spec.model_task]
        if spec.output:
            yield spec, spec.output, numbers[which.is_in(own).fill_null(False).to_numpy()]


def in_spelling(table: pl.DataFrame, round_: Round | None) -> pl.DataFrame:
    """With whole numbers among the task ids as the config spells them, such as the location 01."""
    names = [name for name in (round_.task_ids if round_ else ()) if name in table]
    return table.with_columns(respelled(table[name], _listed(round_, name)).alias(name) for name in names)


def _listed(round_: Round | None, task_id: str) -> pl.Series:
    tasks = round_.model_tasks if round_ else ()
    return pl.Series([value for task in tasks for value in task.values(task_id).listed], dtype=pl.String)


def _by_round(table: pl.DataFrame, selection: Selection) -> Iterator[tuple[Round, pl.DataFrame]]:
    """The rows of each of the config's rounds."""
    for round_ in selection.hub.config.tasks.rounds:
        if len(own := table.filter(pl.col(ROUND).is_in(round_.ids))):
            yield round_, in_spelling(own, round_)


def unlisted_tasks(selection: Selection) -> Bools:
    """For each task, whether its round does not have it. If that is so of all, the config is for other files."""
    unlisted = np.zeros(len(selection.tasks), dtype=bool)
    for round_, own in _by_round(selection.tasks.with_row_index(TASK), selection):
        if (listed := listed_rows(own, round_, selection.output_type.name)).any():
            unlisted[own[TASK].filter(~listed)] = True
    return unlisted


def lacking_required(selection: Selection) -> set[tuple[str, str]]:
    """The round and model of each file that lacks a task which the config requires, whatever `where` has kept."""
    name, lacking = selection.output_type.name, set()
    table = selection.hub.forecasts.named(name).filter(pl.col(FAULT).is_null())
    for round_, rows in _by_round(table.select(MODEL, *selection.groupings), selection):
        for (round_id, model), own in rows.partition_by(ROUND, MODEL, as_dict=True).items():
            if missing_tasks(own, round_, round_id, name):
                lacking.add((round_id, model))
    return lacking


def accepted_levels(sets: pl.DataFrame, selection: Selection) -> pl.Series:
    """For each `TASK` and `LEVELS` of quantiles, whether the config has those levels and requires no others."""
    accepted = pl.repeat(False, len(sets), eager=True)
    for spec, output, tasks in specs_of(sets[TASK], selection) if selection.output_type.has_levels else ():
        # Some hubs list the levels 0 and 1 in a model task of their own.
        least, most = (set(_as_levels(ids).drop_nulls()) for ids in (output.ids.required, _listed_levels(spec.round)))
        fitting = [text for text in sets[LEVELS].unique() if least <= set(_as_levels(text.split())) <= most]
        accepted |= sets[TASK].is_in(tasks) & sets[LEVELS].is_in(fitting)
    return accepted


def _listed_levels(round_: Round | None) -> list[str]:
    tasks = round_.having(QUANTILE.name) if round_ else ()
    return [text for task in tasks for text in task.outputs[QUANTILE.name].ids.listed]


def _as_levels(texts: Sequence[str | None]) -> pl.Series:
    return pl.Series(texts, dtype=pl.String).cast(pl.Float64, strict=False).round(12)


def model_output(ensemble: pl.DataFrame, selection: Selection, task_ids: Sequence[str]) -> pl.DataFrame:
    """An ensemble of one round as the rows of a hubverse file."""
    output_type = selection.output_type
    if LEVEL not in ensemble.columns:
        ids = pl.col(LEVELS).str.split(output_type.separator) if output_type.id_label else pl.lit([None])
        ids = ids.cast(pl.List(pl.Float64 if output_type.has_levels else pl.String))
        ensemble = ensemble.with_columns(ids.alias(LEVEL))
    rows = ensemble.sort(TASK).select(TASK, LEVEL, pl.col(VALUES).alias(VALUE)).explode(LEVEL, VALUE)
    tasks = selection.tasks[rows[TASK]]
    tasks = in_spelling(tasks, selection.hub.config.tasks.by_id.get(tasks[ROUND][0]))
    return tasks.hstack(rows).select(*task_ids, pl.lit(output_type.name).alias(OUTPUT_TYPE), LEVEL, VALUE)


def fitted(
    ensemble: pl.DataFrame, rows: pl.DataFrame, selection: Selection, rounding: str | None
) -> tuple[pl.DataFrame, str]:
    """An ensemble's `model_output` rounded and within the config's limits, and the rounding that it got.

    A rounding that is asked for spares a share of at most 1, and any target of doubles beside one of integers.
    """
    if selection.output_type.has_labels:
        return rows, "none"
    task, count = ensemble.sort(TASK).select(TASK, VALUES).explode(VALUES)[TASK].to_numpy(), len(selection.tasks)
    low, high, whole = np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count, dtype=bool)
    for _, output, tasks in specs_of(ensemble[TASK], selection):
        low[tasks] = -np.inf if output.minimum is None else output.minimum
        high[tasks] = np.inf if output.maximum is None else output.maximum
        whole[tasks] = output.value_type == "integer"
    rounding = rounding or ("nearest" if whole.any() else "none")
    values, low, high = rows[VALUE].to_numpy(), low[task], high[task]
    if outside := int(np.sum(~np.isclose(values, values.clip(low, high), rtol=1e-9, atol=0))):
        message = f"{plural(outside, 'value')} beyond the limits in tasks.json became the limit."
        selection.warn("values_at_limit", message)
    values = values.clip(low, high)
    if rounding != "none":
        tidy = values.round(9)  # a mean of 3 that comes out as 2.9999999999999996 must not go down
        rounded = tidy.round()
        if rounding == "outward" and selection.output_type.has_levels:
            rounded = np.where(rows[LEVEL].to_numpy() < 0.5, np.floor(tidy), np.ceil(tidy))
        rounded = rounded.clip(np.ceil(low), np.floor(high)) + 0.0  # which is no longer -0
        values = np.where(whole[task] if whole.any() else high > 1, rounded, values)
    return rows.with_columns(pl.Series(VALUE, values)), rounding


def file_layout(hub: HubData, round_id: str, model_id: str | None, parts: Sequence[pl.DataFrame]) -> EnsembleFile:
    """For the `model_output` of each output type. Without a config, dates and horizons get types by their looks."""
    config, round_ = hub.config, hub.config.tasks.by_id.get(round_id)
    table = pl.concat(parts, how="vertical_relaxed")
    types = {LEVEL: "double" if table[LEVEL].dtype == pl.Float64 else "character", VALUE: "double"}
    for name in table.columns[:-3]:
        pattern, kind = (r"^-?(?:0|[1-9]\d{0,8})$", "integer") if name == HORIZON else (ISO_DATE, "Date")
        types[name] = kind if table[name].str.contains(pattern).all() else "character"
    outputs = [output for task in (round_.model_tasks if round_ else ()) for output in task.outputs.values()]
    listed = [text for output in outputs for text in output.ids.listed]
    listed += [text for name in table.columns[:-3] for text in _listed(round_, name)]
    spelled = zip(_as_levels(levels := _listed_levels(round_)), levels, strict=True)
    return EnsembleFile(
        name=model_id and f"{_NOT_IN_A_NAME.sub('_', round_id)}-{model_id}",
        formats=list((round_ and round_.file_formats) or config.file_formats or ()),
        column_types={name: config.tasks.column_types.get(name, kind) for name, kind in types.items()},
        levels={repr(level): text for level, text in spelled if level is not None and text not in (repr(level), *"01")},
        plain_labels=sorted({text for text in listed if PLAIN_LABEL.fullmatch(text)}),
    )


def verdict(ensemble: Ensemble, hub: HubData) -> Iterator[Notice]:
    """Why `hub validate` would not pass the ensemble's CSV, if the hub has a config."""
    config, (round_id, model_id) = hub.config, (str(ensemble.options.round_id), ensemble.options.model_id)
    if not config.tasks.by_id:
        return
    if round_id not in config.tasks.by_id:
        yield Notice(code="stray_round", message=f"The round {round_id} is not in tasks.json. {_REFUSED}.")
        return
    written = pl.read_csv(io.BytesIO(csv_bytes(ensemble.plain_table())), infer_schema=False)
    try:
        found = validate_rows(written, config, round_id, hub.limits)
    except InvalidInputError as error:
        yield Notice(code="not_validated", message=f"The file could not be held to the config. {error}")
        return
    causes = {each.check: each.message for each in reversed(found) if each.severity == "error"}
    if model_id and config.described and model_id not in config.described:
        causes["metadata_exists"] = f"model-metadata has no file for {model_id}"
    for check, cause in reversed(causes.items()):
        yield Notice(code="fails_validation", message=f"{_REFUSED}, by the check {check}: {cause.rstrip('.')}.")
    texts = {text for row in ensemble.plain_table().rows for text in row if type(text) is str}
    if guarded := sorted(text for text in texts if guard(text) != text):
        message = f"A spreadsheet could take {quoted(guarded)} for a formula, so CSV has an apostrophe before it."
        yield Notice(code="label_guarded", message=f"{message} Parquet has none.")
