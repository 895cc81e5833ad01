"""A back-test as one page: the ratios with their intervals, and the ratio, coverage and weights over time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from panelscore.hub.models.ensembles import BacktestData, CandidateScores, RoundScores, RoundWeight
from panelscore.hub.models.results import TaskRow, coverage_column
from panelscore.hub.output_types import output_type_named
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, GREY, MARKERS, MUTED, PALETTE, Image
from panelscore.pages.numbers import shorten
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import render_page
from panelscore.scoring.arrays import Floats

_MOST_TARGETS, _MOST_LINES, _MOST_MEMBERS = 20, 5, 12
# One round's ratio beyond this, either way, does not widen the axis, so that it does not flatten the rest.
_FURTHEST_RATIO = 4

R = TypeVar("R", bound=TaskRow)


@dataclass(frozen=True)
class _Weights:
    name: str
    image: Image
    members: int
    highest: float


@dataclass(frozen=True)
class _Section:
    """One target. `summary` is best first, and the figures show the best few."""

    title: str
    yardstick: str
    summary: list[CandidateScores]
    rounds: list[str]
    ratios: Image | None
    coverage: Image | None
    weights: list[_Weights]


def backtest_page(result: BacktestData, name: str | None = None) -> str:
    """The page as HTML that needs no other file."""
    summaries, rows = _by_target(result.summary, result.by), _by_target(result.rows, result.by)
    weights = _by_target(result.weights, result.by)
    intervals = [
        percent
        for percent in result.options.intervals
        if any(getattr(row, coverage_column(percent)) is not None for row in result.summary)
    ]
    label = output_type_named(result.options.output_type).kind.labels[result.score]
    sections = [
        _section(key, summaries[key], rows[key], weights[key], intervals, label)
        for key in list(summaries)[:_MOST_TARGETS]
    ]
    columns = {percent: coverage_column(percent) for percent in intervals}
    context = {"sections": sections, "n_targets": len(summaries), "coverages": columns, "label": label}
    return render_page("hub:backtest.html", result=result, options=result.options, name=name, **context)


def _by_target(rows: Sequence[R], by: list[str]) -> dict[tuple[str | None, ...], list[R]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(getattr(row, name) for name in by)].append(row)
    return groups


def _section(
    target: tuple[str | None, ...],
    summary: list[CandidateScores],
    rows: list[RoundScores],
    weights: list[RoundWeight],
    intervals: list[float],
    label: str,
) -> _Section:
    yardstick, ranked = summary[0].name, sorted(summary, key=lambda row: row.wis)
    rounds = list(dict.fromkeys(row.round_id for row in rows))
    drawn = [row.name for row in ranked if row.name != yardstick][:_MOST_LINES]
    lines = _Lines(rows, rounds, yardstick, drawn)
    return _Section(
        title=", ".join(filter(None, target)),
        yardstick=yardstick,
        summary=ranked,
        rounds=rounds,
        ratios=lines.ratios(label) if drawn and rows else None,
        coverage=lines.coverage(intervals, summary) if intervals and rows else None,
        weights=[
            _weights(name, own, rounds)
            for name in [*drawn, yardstick]
            if (own := [each for each in weights if each.name == name and each.round_id in rounds])
        ],
    )


class _Lines:
    """Figures with a line for each candidate, in which the yardstick is grey."""

    def __init__(self, rows: list[RoundScores], rounds: list[str], yardstick: str, drawn: list[str]) -> None:
        self._rows, self._yardstick, self._drawn = rows, yardstick, drawn
        self._x, self._rounds = np.arange(len(rounds)), Axis.columns(rounds, "Round")
        self._styles = {yardstick: (MUTED, "x")} | dict(zip(drawn, zip(PALETTE, MARKERS, strict=False), strict=False))

    def ratios(self, label: str) -> Image:
        totals = {name: self._column(name, "wis") * self._column(name, "n") for name in self._styles}
        each = {name: self._column(name, "relative_wis") for name in self._drawn}
        yardstick = totals[self._yardstick].cumsum()
        so_far = {name: totals[name].cumsum() / np.where(yardstick > 0, yardstick, np.nan) for name in self._drawn}
        shown = np.vstack([np.clip(list(each.values()), 1 / _FURTHEST_RATIO, _FURTHEST_RATIO), *so_far.values()])
        axis = Axis.around(shown, f"Relative {label}", include=[0.95, 1.05], log=True)
        plots = [Plot(self._rounds, axis, "In each round"), Plot(self._rounds, axis, "Over all rounds so far")]
        for plot, values in zip(plots, (each, so_far), strict=True):
            plot.rule(y=1, colour=MUTED, label=shorten(self._yardstick, 40))
            for name in reversed(self._drawn):
                self._trace(plot, self._x, values[name], name)
        return draw(plots, height=2.6, alt=f"Each candidate's {label} over that of {self._yardstick}, round by round.")

    def coverage(self, intervals: list[float], summary: list[CandidateScores]) -> Image:
        percent, stated = min(intervals, key=lambda each: abs(each - 90)), np.sort(intervals)
        axis = Axis(0, 1, "Observations inside", holds="shares")
        over_time = Plot(self._rounds, axis, f"The {percent:g}% interval in each round")
        overall = Plot(Axis(0, 1, "Interval", holds="shares"), axis, "Every interval, over the rounds")
        over_time.rule(y=percent / 100, colour=GREY)
        overall.line([0, 1], [0, 1], GREY, dashed=True, width=0.8)
        for row in (row for row in summary if row.name in self._styles):
            self._trace(over_time, self._x, self._column(row.name, coverage_column(percent)), row.name)
            covered = np.array([getattr(row, coverage_column(each)) for each in stated], dtype=float)
            self._trace(overall, stated / 100, covered, row.name)
        alt = "The share of observations inside the intervals, against the share that they should hold."
        return draw([over_time, overall], height=2.5, widths=(2, 1), alt=alt)

    def _trace(self, plot: Plot, x: np.ndarray, y: Floats, name: str) -> None:
        colour, marker = self._styles[name]
        plot.line(x, y, colour, width=1.1)
        plot.dots(x, y, colour, marker=marker, label=shorten(name, 40))

    def _column(self, name: str, field: str) -> Floats:
        return np.array([getattr(row, field) for row in self._rows if row.name == name], dtype=float)


def _weights(name: str, weights: list[RoundWeight], rounds: list[str]) -> _Weights:
    """A row of bars for each of the members with most weight."""
    table: dict[str, Floats] = defaultdict(lambda: np.full(len(rounds), np.nan))
    for each in weights:
        table[each.model_id][rounds.index(each.round_id)] = each.weight
    models = sorted(table, key=lambda model: -np.nansum(table[model]))[:_MOST_MEMBERS]
    highest, x = max(float(np.nanmax(table[model])) for model in models), np.arange(len(rounds))
    plot = Plot(Axis.columns(rounds, "Round"), Axis.rows([shorten(model, 32) for model in models]), grid="")
    for row, model in enumerate(models):
        floor = row + 0.38
        plot.boxes(x - 0.42, x + 0.42, floor, floor - 0.02 - 0.84 * table[model] / highest, BLUE)
    alt = f"The weight that {name} gave to each of {len(models)} members, round by round."
    return _Weights(name, draw([plot], height=0.5 + 0.27 * len(models), alt=alt), len(table), highest)
