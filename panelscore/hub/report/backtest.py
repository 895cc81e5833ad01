"""A back-test as one page: the ratios with their intervals, and the ratio, coverage and weights over time."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from panelscore.hub.models.results import (
    BacktestData,
    CandidateScores,
    RoundScores,
    RoundWeight,
    coverage_column,
    grouped,
)
from panelscore.hub.output_types import output_type_named
from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, GREY, MUTED, Image, series_style
from panelscore.pages.numbers import shorten
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import render_page
from panelscore.scoring.arrays import Floats

_MOST_TARGETS, _MOST_LINES, _MOST_MEMBERS = 20, 5, 12
# One round's ratio beyond this, either way, does not widen the axis, so that it does not flatten the rest.
_FURTHEST_RATIO = 4


def backtest_page(result: BacktestData, name: str | None = None) -> str:
    """The page as HTML that needs no other file."""
    summaries, rows = grouped(result.summary, result.by), grouped(result.rows, result.by)
    weights = grouped(result.weights, result.by)
    intervals = [
        percent
        for percent in result.options.intervals
        if any(getattr(row, coverage_column(percent)) is not None for row in result.summary)
    ]
    label = output_type_named(result.options.output_type).kind.labels[result.score]
    sections = [
        _BacktestSection(key, summaries[key], rows[key], weights[key]) for key in list(summaries)[:_MOST_TARGETS]
    ]
    columns = {percent: coverage_column(percent) for percent in intervals}
    context = {"sections": sections, "n_targets": len(summaries), "coverages": columns, "label": label}
    return render_page("hub:backtest.html", result=result, options=result.options, name=name, **context)


class _BacktestSection:
    """One target. `summary` is best first. The figures show the best few, with the yardstick in grey."""

    def __init__(
        self,
        target: Sequence[str | None],
        summary: list[CandidateScores],
        rows: list[RoundScores],
        weights: list[RoundWeight],
    ) -> None:
        self.title, self.yardstick = ", ".join(filter(None, target)), summary[0].name
        self.summary, self._as_given = sorted(summary, key=lambda row: row.wis), summary
        self.drawn = [row.name for row in self.summary if row.name != self.yardstick][:_MOST_LINES]
        self.rounds = list(dict.fromkeys(row.round_id for row in rows))
        self._weights = grouped((each for each in weights if each.round_id in self.rounds), ["name"])
        self.weighted = [name for name in [*self.drawn, self.yardstick] if self._weights[name,]]
        self._rows, self._x, self._across = rows, np.arange(len(self.rounds)), Axis.columns(self.rounds, "Round")
        self._styles = {self.yardstick: (MUTED, "x")} | {name: series_style(n) for n, name in enumerate(self.drawn)}

    def ratios(self, label: str) -> Image:
        totals = {name: self._column(name, "wis") * self._column(name, "n") for name in self._styles}
        each = {name: self._column(name, "relative_wis") for name in self.drawn}
        yardstick = totals[self.yardstick].cumsum()
        so_far = {name: totals[name].cumsum() / np.where(yardstick > 0, yardstick, np.nan) for name in self.drawn}
        shown = np.vstack([np.clip(list(each.values()), 1 / _FURTHEST_RATIO, _FURTHEST_RATIO), *so_far.values()])
        axis = Axis.around(shown, f"Relative {label}", include=[0.95, 1.05], log=True)
        plots = [Plot(self._across, axis, "In each round"), Plot(self._across, axis, "Over all rounds so far")]
        for plot, values in zip(plots, (each, so_far), strict=True):
            plot.rule(y=1, colour=MUTED, label=shorten(self.yardstick, 40))
            for name in reversed(self.drawn):
                self._trace(plot, self._x, values[name], name)
        return draw(plots, height=2.6, alt=f"Each candidate's {label} over that of {self.yardstick}, round by round.")

    def coverage(self, intervals: list[float]) -> Image:
        percent, stated = min(intervals, key=lambda each: abs(each - 90)), np.sort(intervals)
        axis = Axis(0, 1, "Observations inside", holds="shares")
        over_time = Plot(self._across, axis, f"The {percent:g}% interval in each round")
        overall = Plot(Axis(0, 1, "Interval", holds="shares"), axis, "Every interval, over the rounds")
        over_time.rule(y=percent / 100, colour=GREY)
        overall.line([0, 1], [0, 1], GREY, dashed=True, width=0.8)
        for row in (row for row in self._as_given if row.name in self._styles):
            self._trace(over_time, self._x, self._column(row.name, coverage_column(percent)), row.name)
            covered = np.array([getattr(row, coverage_column(each)) for each in stated], dtype=float)
            self._trace(overall, stated / 100, covered, row.name)
        alt = "The share of observations inside the intervals, against the share that they should hold."
        return draw([over_time, overall], height=2.5, widths=(2, 1), alt=alt)

    def bars(self, name: str) -> tuple[Image, int, float]:
        """A row of bars for each of the members with most weight, the number of members, and the highest weight."""
        table: dict[str, Floats] = defaultdict(lambda: np.full(len(self.rounds), np.nan))
        for each in self._weights[name,]:
            table[each.model_id][self.rounds.index(each.round_id)] = each.weight
        models = sorted(table, key=lambda model: -np.nansum(table[model]))[:_MOST_MEMBERS]
        highest, x = max(float(np.nanmax(table[model])) for model in models), self._x
        plot = Plot(self._across, Axis.rows([shorten(model, 32) for model in models]), grid="")
        for row, model in enumerate(models):
            floor = row + 0.38
            plot.boxes(x - 0.42, x + 0.42, floor, floor - 0.02 - 0.84 * table[model] / highest, BLUE)
        alt = f"The weight that {name} gave to each of {len(models)} members, round by round."
        return draw([plot], height=0.5 + 0.27 * len(models), alt=alt), len(table), highest

    def _trace(self, plot: Plot, x: np.ndarray, y: Floats, name: str) -> None:
        colour, marker = self._styles[name]
        plot.line(x, y, colour, width=1.1)
        plot.dots(x, y, colour, marker=marker, label=shorten(name, 40))

    def _column(self, name: str, field: str) -> Floats:
        return np.array([getattr(row, field) for row in self._rows if row.name == name], dtype=float)
