"""Which rows of the target data observe which task. Tasks are dated, then joined on the task ids of both sides."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from panelscore.errors import Fault, InvalidInputError, Proposal
from panelscore.hub.columns import AS_OF, FILE, HORIZON, LINE, OBSERVED, ROUND, TAKEN, TARGET, as_dates, is_date_name
from panelscore.hub.data.dating import HOW_TO_DATE, Dating
from panelscore.hub.data.flaws import conflict_flaws, in_conflict
from panelscore.hub.data.selection import Selection
from panelscore.hub.formats.truth import Truth
from panelscore.hub.messages import describe_task, printed
from panelscore.hub.models.flaws import Flaw
from panelscore.scoring.arrays import Ints
from panelscore.wording import listing

KEY = "_key"

_CONSTANT, _UPLOAD, _TOTAL, _PARTS = "_constant", "_upload", "_total", "_parts"


@dataclass(frozen=True)
class TruthSource:
    """The target data that has one set of task ids. A key numbers their combinations, and -1 is none.

    `rows` has `KEY`, `OBSERVED`, `AS_OF`, `TAKEN` and `FILE`, for those that observe a task. `whole` has all rows.
    """

    columns: list[str]
    key_of_task: Ints
    rows: pl.DataFrame
    whole: pl.DataFrame


class TruthMatch:
    """The selection's tasks, dated, and its target data by source. Conflicting observations are null, and are flaws."""

    def __init__(self, selection: Selection) -> None:
        self._selection, self.dating = selection, Dating(selection)
        self.conflicts: list[Flaw] = []
        by_columns: dict[tuple[str, ...], list[pl.DataFrame]] = {}
        for index, truth in enumerate(selection.truths):
            columns, table = self._keyed(truth)
            origin = (pl.lit(index, pl.UInt32).alias(FILE), pl.lit(truth.upload, pl.UInt32).alias(_UPLOAD))
            by_columns.setdefault(columns, []).append(table.with_columns(origin))
        self.sources = [self._source(list(columns), pl.concat(tables)) for columns, tables in by_columns.items()]

    @property
    def is_empty(self) -> bool:
        return not any(len(source.rows) for source in self.sources)

    def absent_values(self, tasks: pl.DataFrame) -> str:
        """Sentences that name values of these tasks which the target data never has."""
        sentences = []
        for column in dict.fromkeys(name for source in self.sources for name in source.columns):
            known = pl.concat([source.whole[column].unique() for source in self.sources if column in source.columns])
            absent = tasks[column].filter(~tasks[column].is_in(known.implode())).unique().sort()
            if len(known) and len(absent):
                sentences.append(f" The target data has no {column} {listing(map(printed, absent), 3)}.")
        return "".join(sentences)

    def why_nothing_matches(self) -> str:
        """A task, the row of the target data that is most like it, and the offset that would make their dates meet."""
        task, row, offset = self._nearest_miss
        ours, theirs = (describe_task(each, self.sources[0].columns) for each in (task, row))
        hint = "" if offset is None else f" If these are the same week, set date_offset_days to {offset}."
        return f"The forecasts have, for example, {ours}. The target data has {theirs}.{hint}"

    def proposals(self) -> list[Proposal]:
        """What might help where nothing matches."""
        if (offset := self._nearest_miss[2]) is None:
            return []
        description = "Shift the dates that follow from origin and horizon to the weekday of the target data."
        return [Proposal(description, {"date_offset_days": offset})]

    @cached_property
    def _nearest_miss(self) -> tuple[dict[str, Any], dict[str, Any], int | None]:
        source, tasks, column, offset = self.sources[0], self.dating.tasks, str(self.dating.column), None
        day = as_dates(pl.col(column))
        if column in source.columns:  # a round that began on an odd weekday would give the wrong offset
            tasks = tasks.sort(pl.len().over(day.dt.weekday()), descending=True, maintain_order=True)
        task = tasks.row(0, named=True)
        likeness = pl.sum_horizontal(pl.col(name).eq_missing(task[name]) for name in source.columns)
        rows = source.whole.filter(likeness == likeness.max())
        if column in source.columns:
            gaps = rows.select((day - pl.lit(tasks.select(day)[0, 0], pl.Date)).dt.total_days()).to_series()
            if (nearest := gaps.abs().arg_min()) is not None:
                rows = rows[nearest]
                if self.dating.made_from and 0 < abs(gaps[nearest]) < 7:
                    offset = gaps[nearest] + self._selection.options.date_offset_days
        return task, rows.row(0, named=True), offset

    def _keyed(self, truth: Truth) -> tuple[tuple[str, ...], pl.DataFrame]:
        table, task_ids, date_column = truth.table, self.dating.task_ids, self.dating.column
        names, targets = self.dating.truth_columns, self._selection.hub.target_columns
        if len(targets) == 1 and targets[0] not in table.columns and TARGET in set(table.columns) - set(task_ids):
            table = table.rename({TARGET: targets[0]})
        if self.dating.made_from and self.dating.made_from <= set(table.columns):
            table = table.drop(names, strict=False)  # it has what the date was worked out from, which is surer
        dates = [name for name in names if name in table.columns and name not in self._selection.task_ids]
        if dates and date_column and (self.dating.made_from or date_column not in table.columns):
            table, dates = table.with_columns(pl.col(dates[0]).alias(date_column)), []  # under whatever name
        columns = tuple(name for name in task_ids if name in table.columns)
        dated = any(is_date_name(name) or name in {ROUND, date_column} for name in columns)
        if dates and not dated and table[dates[0]].count():
            # Joined without it, one week's observation would pass for that of every week.
            raise _unfit(Fault(f"the column {dates[0]} matches no task id; {HOW_TO_DATE}", file=truth.name))
        if not columns and task_ids:
            cause = f"none of the columns is a task id of the forecasts, which are {listing(task_ids, 50)}"
            raise _unfit(Fault(f"{cause}; rename_columns can say which is which", file=truth.name))
        taken = pl.col(TAKEN) if TAKEN in table.columns else pl.lit(None, pl.Date).alias(TAKEN)
        return columns, table.select(*columns, OBSERVED, AS_OF, taken, LINE)

    def _source(self, columns: list[str], whole: pl.DataFrame) -> TruthSource:
        whole = _as_shares(whole, columns, self._selection)
        on = columns or [_CONSTANT]  # so that there is a column to join on in a hub with no task ids
        tasks, rows = (table.with_columns(pl.lit(0).alias(_CONSTANT)) for table in (self.dating.tasks, whole))
        keys = tasks.select(on).unique().with_row_index(KEY)
        rows = rows.join(keys, on, nulls_equal=True, maintain_order="left")
        keys = keys.filter(pl.col(KEY).is_in(rows[KEY].implode()))
        tasks = tasks.join(keys, on, "left", nulls_equal=True, maintain_order="left")
        rows = self._without_conflicts(rows, columns)
        self._check_what_is_shared(tasks.drop_nulls(KEY), columns, rows)
        self._warn_of_daily_truth(tasks.drop_nulls(KEY), whole)
        key_of_task = tasks[KEY].cast(pl.Int64).fill_null(-1).to_numpy()
        return TruthSource(columns, key_of_task, rows.select(KEY, OBSERVED, AS_OF, TAKEN, FILE), whole)

    def _without_conflicts(self, rows: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
        """If most of the newest observations conflict, a column was not matched, and the rest cannot be trusted."""
        same = [KEY, AS_OF, _UPLOAD]
        if not (conflicting := in_conflict(rows, same)).any():
            return rows
        conflicts, names = rows.filter(conflicting), [truth.name for truth in self._selection.truths]
        newest = rows.with_columns(conflicting.alias(OBSERVED)).sort(AS_OF, _UPLOAD).unique(KEY, keep="last")
        if 2 * newest[OBSERVED].sum() > len(newest) and not self._selection.hub.has_later_truth:
            [flaw] = conflict_flaws(conflicts, same, columns, names, self._selection.places.spelled, most=1)
            cause = (
                f"{flaw.message}. Rows are told apart only by as_of and the task ids, which are "
                f"{listing(self.dating.task_ids, 50)}; rename_columns can say which column is which"
            )
            raise _unfit(Fault(cause, file=flaw.file, line=flaw.line))
        self.conflicts += conflict_flaws(conflicts, same, columns, names, self._selection.places.spelled)
        return rows.with_columns(pl.when(~conflicting).then(OBSERVED))

    def _warn_of_daily_truth(self, tasks: pl.DataFrame, whole: pl.DataFrame) -> None:
        column = self.dating.column
        if column is None or column not in whole or TARGET not in tasks:
            return
        day = as_dates(pl.col(column))
        weekly = pl.col(TARGET).str.starts_with("wk ").first() | (
            (day.dt.weekday().n_unique() == 1) & (day.n_unique() > 1)
        )
        incident = tasks.select(TARGET, column).unique().filter(pl.col(TARGET).str.contains(r"\binc\b"))
        for target in incident.group_by(TARGET).agg(weekly=weekly).filter("weekly")[TARGET].sort():
            days = (whole.filter(pl.col(TARGET) == target) if TARGET in whole else whole).select(column).unique()
            if days.select(day.dt.weekday().drop_nulls().n_unique()).item() == 7:
                message = (
                    f"The target data is daily, so {printed(target)} is scored against the value of one day. Unless "
                    "that is the total of its week, sum the target data by week first."
                )
                self._selection.warn("truth_daily", message)

    def _check_what_is_shared(self, tasks: pl.DataFrame, columns: list[str], rows: pl.DataFrame) -> None:
        """Target data that lacks a task id gives the same observation to tasks that differ in it."""
        if tasks.is_empty():
            return
        selection, name = self._selection, self._selection.truths[rows[FILE][0]].name
        lacking = [column for column in self.dating.task_ids if column not in columns]
        if len(selection.targets) > 1 and (target := selection.hub.target_columns[0]) in lacking:
            matched = tasks[target].unique().fill_null("NA").sort()
            if len(matched) > 1:
                cause = (
                    f"there is no target column, and the rows fit forecasts of {listing(map(printed, matched))}. "
                    "Say which one they are for: --truth-target on the command line, or target in the upload"
                )
                raise _unfit(Fault(cause, file=name))
            others = listing(printed(each) for each in selection.targets if each != matched[0])
            message = (
                f"{name} has no target column. It was taken to be for {printed(matched[0])}, and not for {others}."
            )
            selection.warn("truth_target_assumed", message)
        if any(notice.code == "date_mismatch" for notice in selection.warnings):
            lacking = [column for column in lacking if column != HORIZON]  # two horizons with one date, as it says
        # Rounds rightly share an observation, but only if they are about the same day.
        within = {column: {KEY} if column == self.dating.column else {KEY, ROUND} for column in lacking}
        if varying := [
            name for name, same in within.items() if tasks.n_unique([*same | {name}]) > tasks.n_unique([*same])
        ]:
            message = f"{name} has no column {listing(varying)}, so tasks that differ in it get the same observation."
            selection.warn("truth_shared", message)


def _unfit(fault: Fault) -> InvalidInputError:
    return InvalidInputError("The target data does not fit the forecasts.", [fault], code="ambiguous_truth")


def _as_shares(rows: pl.DataFrame, columns: list[str], selection: Selection) -> pl.DataFrame:
    """For a compositional target, such as the share of each variant: each count over the total of its place and day."""
    targets = [each.keys for each in selection.hub.config.tasks.targets if each.type == "compositional"]
    if not targets or selection.output_type.has_labels:
        return rows
    is_share = pl.any_horizontal(
        pl.all_horizontal(True, *(pl.col(key).eq_missing(name) for key, name in keys.items() if key in columns))
        for keys in targets
    )
    counts = rows.filter(is_share)
    if not (counts[OBSERVED] > 1).any():
        return rows
    part = _part(columns, selection)
    whole = [name for name in columns if name != part]
    totals = (
        counts.unique([*columns, AS_OF, _UPLOAD, OBSERVED])
        .with_columns(pl.col(part).n_unique().over(whole or pl.lit(0)).alias(_PARTS))
        .group_by(*whole, AS_OF, _UPLOAD)
        # A version that lacks a part, or has one twice, does not tell the total.
        .agg(
            pl.when((pl.len() == pl.first(_PARTS)) & (pl.len() == pl.count(OBSERVED)))
            .then(pl.sum(OBSERVED))
            .alias(_TOTAL)
        )
    )
    message = (
        f"By tasks.json the forecasts are shares, and the target data has counts. Each count was divided by the total "
        f"over every {printed(part)}, and a total of 0 is no observation. A share of few cases is noisy, so coverage "
        "and statistical accuracy are too low for a forecast of the underlying share."
    )
    selection.warn("truth_as_shares", message)
    rows = rows.join(totals, [*whole, AS_OF, _UPLOAD], "left", nulls_equal=True, maintain_order="left")
    share = pl.when(pl.col(_TOTAL) > 0).then(pl.col(OBSERVED) / pl.col(_TOTAL))
    return rows.with_columns(pl.when(is_share).then(share).otherwise(OBSERVED).alias(OBSERVED)).drop(_TOTAL)


def _part(columns: list[str], selection: Selection) -> str:
    """The task id over which the shares sum to 1."""
    others = {"location", HORIZON, ROUND, *selection.hub.target_columns}
    found = [name for name in columns if name not in others and not is_date_name(name)]
    if len(found) != 1:
        detail = (
            "By tasks.json the forecasts are shares, but the target data has counts, and it is not clear over which of "
            f"{listing(columns, 50)} they sum. Give target data that holds the shares."
        )
        raise InvalidInputError(detail, code="ambiguous_truth")
    return found[0]
