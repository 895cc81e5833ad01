"""The checks of a submission's rows against the model tasks of its round."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import polars as pl

from panelscore.hub.columns import HORIZON, LEVEL, LINE, OUTPUT_TYPE, VALUE, numbers
from panelscore.hub.formats.hub_config import HubConfig
from panelscore.hub.formats.open_tables import OpenTable, frame_table
from panelscore.hub.messages import printed
from panelscore.hub.tasks import Ids, ModelTask, Output, Round
from panelscore.hub.validation.added_checks import AddedChecks
from panelscore.hub.validation.breaches import MOST_BREACHES, ROWS, Breach, breaches, described, unlisted
from panelscore.hub.validation.cells import (
    FORECAST,
    KEY,
    NUMBER,
    Cells,
    hashed,
    read_cells,
    unreadable_cells,
    wrong_columns,
    wrong_types,
)
from panelscore.hub.validation.samples import sample_breaches
from panelscore.limits import Limits
from panelscore.wording import listing, number, plural, quoted

_SUM_TOLERANCE = 1.5e-8
_PART = "_part"
_TARGET_DATES = ("target_end_date", "target_date")


class _Part(NamedTuple):
    """One output type of one model task, and which distinct rows it would take."""

    task: ModelTask
    output_type: str
    output: Output
    takes: pl.Expr


def validate_rows(frame: pl.DataFrame, config: HubConfig, round_id: str, limits: Limits) -> list[Breach]:
    """What `hub validate` would find in the frame if it were written as CSV. The config must have the round."""
    return list(table_breaches(frame_table("the table", frame), config, round_id, limits, AddedChecks(config)))


def table_breaches(
    table: OpenTable, config: HubConfig, round_id: str, limits: Limits, added: AddedChecks
) -> Iterator[Breach]:
    """The checks from `file_read` on. Some failures end them, since all later ones would fail for the same cause."""
    round_, types = config.tasks.by_id[round_id], config.tasks.column_types
    cells = read_cells(table, round_, limits)
    for check in (unreadable_cells(cells, types), _wrong_round(cells, round_, round_id), wrong_columns(table, round_)):
        if found := list(check):
            yield from found
            return
    yield from wrong_types(cells, types)

    parts = _parts(round_, round_id)
    first = pl.coalesce(*(pl.when(part.takes).then(at) for at, part in enumerate(parts)), pl.lit(None, pl.Int32))
    distinct = cells.distinct.with_columns(first.alias(_PART))
    if distinct[_PART].has_nulls():
        yield from breaches("valid_vals", distinct.filter(pl.col(_PART).is_null()), partial(_why_unlisted, round_))
        return
    for name in (name for name in round_.derived_task_ids if name in round_.task_ids):
        allowed = [each for task in round_.model_tasks for each in task.values(name).listed or [None]]
        bad = distinct.filter(~_is_in(name, Ids(tuple(allowed))))
        yield from breaches("derived_task_id_vals", bad, partial(_why_derived, name, allowed))

    rows, whole = cells.rows, hashed(pl.col(FORECAST), pl.col(LEVEL))
    if rows.select(whole.n_unique()).item() < len(rows):
        repeats = rows.with_columns(_first=pl.col(LINE).min().over(whole)).filter(pl.col(LINE) > pl.col("_first"))
        cause = "this has the task, output type and id of {} {}; each may be given once"
        yield from breaches(
            "rows_unique", repeats, lambda row: cause.format("line" if cells.is_text else "row", row["_first"])
        )
        rows, distinct = (each.filter(whole.is_first_distinct()) for each in (rows, distinct))

    yield from islice(_missing(distinct, round_, round_id, parts), MOST_BREACHES)
    if not len(rows):
        yield Breach("req_vals", "there is a header but no rows")
    task_ids, samples = _own_task_ids(round_), []
    for (at,), own in distinct.partition_by(_PART, as_dict=True).items():
        part, mine = parts[at], rows.filter(pl.col(KEY).is_in(own[KEY].implode()))
        if not round_.serves(part.task, round_id):
            message = f"this belongs to a model task that does not list the round {round_id}"
            yield Breach("valid_vals", message, own[LINE][0], "warning")
        yield from _wrong_values(mine, part)
        yield from _wrong_distributions(own.filter(pl.col(NUMBER).is_finite()), part, task_ids)
        if part.output_type == "sample" and not part.output.ids.listed:
            samples.append((part.output, mine.select(FORECAST, LEVEL, LINE), own.unique(FORECAST)))
    yield from sample_breaches(samples, task_ids)
    yield from added.of_rows(replace(cells, rows=rows, distinct=distinct), round_id)


def listed_rows(table: pl.DataFrame, round_: Round, output_type: str) -> pl.Series:
    """Whether each row's task ids, which are text, are those of a model task with this output type."""
    fits = (_has_task(task, round_, table.columns) for task in round_.having(output_type))
    return table.with_columns(pl.any_horizontal(pl.lit(False), *fits).alias(_PART))[_PART]


def missing_tasks(table: pl.DataFrame, round_: Round, round_id: str, output_type: str) -> list[str]:
    """A few of the required tasks that one model's forecasts of this output type lack, in words."""
    absent = (pl.lit(None, pl.String).alias(name) for name in round_.task_ids if name not in table)
    table = table.with_columns(*absent, pl.lit(output_type).alias(OUTPUT_TYPE), pl.lit(0).alias(LINE))
    parts = [
        _Part(task, output_type, Output(is_required=task.outputs[output_type].is_required), takes)
        for task in round_.having(output_type)
        for takes in [_has_task(task, round_, table.columns)]
    ]
    return [breach.message for breach in islice(_missing(table, round_, round_id, parts), MOST_BREACHES)]


def _wrong_round(cells: Cells, round_: Round, round_id: str) -> Iterator[Breach]:
    if (name := round_.variable) is None:
        return
    needs = f"every row must have the {name} {round_id}, as in the file's name"
    if name not in cells.columns:
        yield Breach("valid_round_id_col", f"there is no column {name}", 1 if cells.is_text else None)
        yield Breach("unique_round_id", needs)
        return
    found, wrong = cells.distinct[name].unique(maintain_order=True), cells.distinct[name].ne_missing(round_id)
    if not len(found):
        yield Breach("unique_round_id", f"there is a header but no rows; {needs}")
    elif wrong.any():
        cause = f"the {name} is {quoted(found.fill_null('').head(6), total=len(found))}, but {needs}"
        check = "match_round_id" if len(found) == 1 else "unique_round_id"
        yield Breach(check, cause, cells.distinct[LINE].filter(wrong)[0])


def _is_in(name: str, ids: Ids) -> pl.Expr:
    return pl.col(name).is_in(pl.Series(ids.listed, dtype=pl.String).implode()).fill_null(None in ids.allowed)


def _matched_ids(round_: Round) -> list[str]:
    return [name for name in round_.task_ids if name not in (round_.variable, *round_.derived_task_ids)]


def _own_task_ids(round_: Round) -> list[str]:
    """Those that vary freely. A target's date follows from the horizon, even where the config does not say so."""

    def follows(name: str) -> bool:
        pairs = ((task.values(name), task.values(HORIZON)) for task in round_.model_tasks)
        return all(horizons.listed and not dates.required for dates, horizons in pairs if dates.listed)

    names = _matched_ids(round_)
    return [name for name in names if not (name in _TARGET_DATES and HORIZON in names and follows(name))]


def _has_task(task: ModelTask, round_: Round, columns: Sequence[str]) -> pl.Expr:
    fits = (_is_in(name, task.values(name)) for name in _matched_ids(round_) if name in columns)
    return pl.all_horizontal(pl.lit(True), *fits)


def _parts(round_: Round, round_id: str) -> list[_Part]:
    """Those of the model tasks that list the round come first."""
    parts = []
    for task in sorted(round_.model_tasks, key=lambda task: not round_.serves(task, round_id)):
        fits = _has_task(task, round_, round_.task_ids)
        for name, output in task.outputs.items():
            takes = fits & pl.col(OUTPUT_TYPE).eq_missing(name) & _is_in(LEVEL, output.ids)
            parts.append(_Part(task, name, output, takes))
    return parts


def _why_unlisted(round_: Round, row: dict[str, Any]) -> str:
    """Model tasks are ruled out one cell at a time, from the target down to the id, until a cell leaves none."""
    keys = [key for task in round_.model_tasks for target in task.targets for key in target.keys]
    tasks, said = list(round_.model_tasks), list[str]()

    def values(task: ModelTask, name: str) -> Ids:
        if name == OUTPUT_TYPE:
            return Ids(tuple(task.outputs))
        return task.outputs[row[OUTPUT_TYPE]].ids if name == LEVEL else task.values(name)

    own = _matched_ids(round_)
    for name in dict.fromkeys([*(key for key in keys if key in own), OUTPUT_TYPE, *own, LEVEL]):
        if not (left := [task for task in tasks if row[name] in values(task, name).allowed]):
            break
        said += [name] * (len(left) < len(tasks))
        tasks = left
    allowed = list(dict.fromkeys(each for task in tasks for each in values(task, name).listed))
    said += [OUTPUT_TYPE] * (name == LEVEL and OUTPUT_TYPE not in said)
    return unlisted(name, row[name], allowed, f" for {described(row, said)}" if said else "")


def _why_derived(name: str, allowed: list[str | None], row: dict[str, Any]) -> str:
    return unlisted(name, row[name], allowed)


def _missing(distinct: pl.DataFrame, round_: Round, round_id: str, parts: Sequence[_Part]) -> Iterator[Breach]:
    """Beside any row, each required value of one column must stand with the row's other cells.

    By steps of one column that reaches every required combination, so none has to be listed. An output type must be
    there at all only if the model task leaves no task id to choose.
    """
    for task, output_type, output, takes in (part for part in parts if round_.serves(part.task, round_id)):
        ids = {name: task.values(name) for name in _own_task_ids(round_)}
        if (own := distinct.filter(takes)).is_empty():
            choices = [each.required or ([] if each.listed else [None]) for each in ids.values()]
            for values in islice(product(*choices), int(output.is_required)):
                needed = described(dict(zip(ids, values, strict=True)), ids)
                yield Breach("req_vals", f"there is no {output_type} forecast for {needed}, which the config requires")
            continue
        for name, each in (ids | {LEVEL: output.ids}).items():
            if not any(each.required):
                continue
            others = [OUTPUT_TYPE, *(other for other in ids if other != name)]
            others += [LEVEL] * (name != LEVEL and bool(output.ids.optional))
            given = pl.col(name).filter(_is_in(name, Ids(each.required))).unique()
            groups = own.group_by(others).agg(given, pl.col(LINE).min())
            if len(short := groups.filter(pl.col(name).list.len() < len(each.required)).sort(LINE)):
                row = short.row(0, named=True)
                lacking = listing((printed(value or "NA") for value in each.required if value not in row[name]), 25)
                cause = f"for {described(row, others)}, the config also requires the {name} {lacking}"
                cause += f" ({len(short):,} such gaps)" * (len(short) > 1)
                yield Breach("req_vals", cause, row[LINE])


def _wrong_values(rows: pl.DataFrame, part: _Part) -> Iterator[Breach]:
    value, low, high = pl.col(NUMBER), part.output.minimum, part.output.maximum
    fits, needs = value.is_finite(), "a whole number" if part.output.value_type == "integer" else "a number"
    fits &= value == value.floor() if part.output.value_type == "integer" else True
    if low is not None:
        fits, needs = fits & (value >= low), f"{needs}, with the minimum {number(low)}"
    if high is not None:
        fits, needs = fits & (value <= high), f"{needs}{', with' if low is None else ' and'} the maximum {number(high)}"
    if len(bad := rows.filter(~fits.fill_null(False))):
        given = "is missing" if bad[VALUE][0] is None else f"{printed(str(bad[VALUE][0]))} is not allowed"
        more = f" ({plural(len(bad), 'row')})" * (len(bad) > 1)
        message = f"the value {given}; for this {part.output_type} forecast it must be {needs}{more}"
        yield Breach("value_col_valid", message, bad[LINE][0])


def _wrong_distributions(rows: pl.DataFrame, part: _Part, task_ids: Sequence[str]) -> Iterator[Breach]:
    def falls(row: dict[str, Any]) -> str:
        return (
            f"the value {number(row[NUMBER])} at {printed(row[LEVEL])} is below {number(row['_before'])} at "
            f"{printed(row['_id'])}, for {described(row, task_ids)}; a {part.output_type} forecast must not fall"
        )

    def sums(row: dict[str, Any]) -> str:
        return f"the probabilities for {described(row, task_ids)} sum to {row[NUMBER]:.10g}, and must sum to 1"

    ids = pl.Series(part.output.ids.listed, dtype=pl.String)
    if part.output_type in ("quantile", "cdf") and len(ids):
        by_size = (part.output_type == "quantile" or part.output.ids.optional) and not numbers(ids).has_nulls()
        rows = rows.sort(FORECAST, pl.col(LEVEL).cast(pl.Enum(ids[numbers(ids).arg_sort()] if by_size else ids)))
        rows = rows.drop(ROWS).with_columns(_before=pl.col(NUMBER).shift(), _id=pl.col(LEVEL).shift())
        bad = rows.filter(pl.col(FORECAST) == pl.col(FORECAST).shift(), pl.col(NUMBER) < pl.col("_before"))
        yield from breaches("value_col_non_desc", bad, falls)
    elif part.output_type == "pmf":
        totals = rows.group_by(FORECAST).agg(pl.col(LINE, *task_ids).first(), pl.col(NUMBER).sum())
        yield from breaches("value_col_sum1", totals.filter((pl.col(NUMBER) - 1).abs() > _SUM_TOLERANCE), sums)
