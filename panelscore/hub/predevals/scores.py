"""One target's forecasts of one output type, scored once, and then summed up for any set and grouping."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.columns import MODEL, TASK
from panelscore.hub.data.observations import Observations
from panelscore.hub.data.selection import Selection
from panelscore.hub.evaluation.entries import Entries
from panelscore.hub.evaluation.scores import Batch, Scorer
from panelscore.hub.messages import describe_task
from panelscore.hub.models.dashboard import Transform
from panelscore.hub.output_types import OutputType
from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.hub.skill import score_tables
from panelscore.scoring.kinds.base import Kind, ScoreColumns
from panelscore.scoring.kinds.quantiles import Distributional, interval_levels
from panelscore.wording import listing, plural

_COVERAGE = re.compile(r"interval_coverage_([1-9][0-9]?(?:\.[0-9]{1,6})?)")
_BASES = {"log10": 10, "log2": 2}
_OFF_SCALE = "off the scale"


class Column(NamedTuple):
    """A column of a table: a metric's mean or its scaled relative skill, on the natural scale or a transformed one."""

    metric: str
    output_type: OutputType
    is_skill: bool = False
    label: str | None = None

    @property
    def name(self) -> str:
        return self.metric + "_scaled_relative_skill" * self.is_skill + (f"__{self.label}" if self.label else "")

    @property
    def has_scale(self) -> bool:
        """Whether a rising transform changes it."""
        return not (self.output_type.has_labels or self.metric == "bias" or _COVERAGE.fullmatch(self.metric))


def has_metric(output_type: OutputType, metric: str) -> bool:
    kind = output_type.kind
    return metric in kind.scores or (issubclass(kind, Distributional) and bool(_COVERAGE.fullmatch(metric)))


class Scored:
    """`submitted` has `MODEL` and the task of every forecast, also of those that are refused or not yet observed."""

    def __init__(self, selection: Selection, columns: Sequence[Column], transform: Transform | None) -> None:
        self.selection, self._columns, self._transform = selection, columns, transform
        keys = [MODEL, *selection.groupings]
        self.submitted = pl.concat([selection.forecasts.select(keys), selection.refused.select(keys)])
        self._forecasts, self._scores = selection.forecasts.select(*keys, TASK).clear(), ScoreColumns()
        try:
            observed, forecasts = Observations(selection).scorable(None)
        except InvalidInputError as error:
            if isinstance(error, LimitError) or error.code != "no_truth":
                raise
            selection.warn("no_truth", error.detail)
            return
        selection.account(selection.hub.rounds, len(forecasts))
        selection.warn_of_unlike_levels()
        self._forecasts = forecasts.select(*keys, TASK)
        self._scores = Scorer(selection, forecasts, observed).each(self._score)
        if len(off := self._forecasts.filter(self._scores[_OFF_SCALE] > 0)) and transform:
            first = describe_task(off.row(0, named=True), selection.task_ids)
            message = (
                f"{transform.fun} does not take a value or the observation of {plural(len(off), 'forecast')}, which "
                f"count only on the natural scale: of {listing(off[MODEL])}, such as that of {first}."
            )
            selection.warn("off_scale", message)

    def table(self, wanted: pl.Expr, by: list[str], baseline: str | None) -> pl.DataFrame | None:
        """A row for each model and value of `by` that has a scored forecast among the `wanted` tasks."""
        kept = self.selection.tasks.with_columns(_kept=wanted)["_kept"].to_numpy()[self._forecasts[TASK].to_numpy()]
        if not kept.any():
            return None
        entries, made = Entries(self.selection, self._forecasts.filter(kept), by), []
        for column in self._columns:
            score = self._scores[column._replace(is_skill=False).name][kept]
            counts = self._scores[_OFF_SCALE][kept] == 0 if column.label else np.ones(len(score), dtype=bool)
            with np.errstate(invalid="ignore"):
                mean = entries.total(np.where(counts, score, 0)) / entries.total(counts)
            values = _scaled_skill(entries, score, counts, mean, baseline) if column.is_skill else mean
            made.append(pl.Series(column.name, values))
        return entries.table.hstack(made)

    def _score(self, batch: Batch) -> ScoreColumns:
        natural, scores = batch.forecasts, {_OFF_SCALE: np.zeros(len(batch.rows))}
        for label in {column.label for column in self._columns}:
            forecasts = natural
            if label and self._transform:
                values, observed = (_transformed(each, self._transform) for each in (natural.values, natural.observed))
                off = ~(np.isfinite(values).all(axis=1) & np.isfinite(observed))
                off |= type(natural) is not self.selection.output_type.kind  # its values are a family's parameters
                values[off], observed[off], scores[_OFF_SCALE] = 1, 1, off.astype(float)
                forecasts = type(natural)(values, observed, natural.levels)
            own = forecasts.score()
            for column in (each for each in self._columns if each.label == label and not each.is_skill):
                scores[column.name] = (
                    own[column.metric] if column.metric in own else _coverage(forecasts, column.metric)
                )
        return scores


def _coverage(forecasts: Kind, metric: str) -> Floats:
    assert isinstance(forecasts, Distributional)
    percent = float(metric.rpartition("_")[2])
    return forecasts.quantiles(np.array(interval_levels(percent))).coverage(percent)


@np.errstate(divide="ignore", invalid="ignore")
def _transformed(values: Floats, transform: Transform) -> Floats:
    """Not finite where the function does not take a value. None takes a negative one, whatever the offset."""
    values, base = np.where(values < 0, np.nan, values), _BASES.get(transform.fun, transform.args.base)
    if transform.fun in ("sqrt", "log1p"):
        return getattr(np, transform.fun)(values)
    return np.log(values + transform.args.offset) / np.log(base or np.e)


@np.errstate(over="ignore")
def _scaled_skill(entries: Entries, score: Floats, counts: Bools, mean: Floats, baseline: str | None) -> Floats:
    """Within each group. An entry whose mean is not finite takes no part."""
    logs, is_baseline = np.full(len(entries), np.nan), entries.of_model(baseline)
    score = np.where(counts & np.isfinite(mean)[entries.of_forecast], score, np.nan)
    for table in score_tables(entries.of_forecast, entries.group, entries.task, score):
        if (place := table.place_of(is_baseline)) is not None:
            logs[table.entries] = table.pairs().scaled_log_skill(place)
    return np.where(np.isfinite(skill := np.exp(logs)), skill, np.nan)
