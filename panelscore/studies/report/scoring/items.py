"""The figures of one item: everybody's range, and the pooled CDF."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, DARK_ORANGE, GREY, HALF_WIDTH, ORANGE, Image
from panelscore.pages.numbers import num, shorten
from panelscore.pages.plots import Plot, draw
from panelscore.studies.models.panel import Item
from panelscore.studies.models.result import Cdf
from panelscore.wording import level_name, plural

DECISION_MAKER = "Decision maker"
_CLOSEST_ROWS = 0.086  # inches; two plots of 48 experts then fit down a printed page
_MARGIN, _CDF_MARGIN = 0.04, 0.12
_FARTHEST = 2.5  # from the middle of a range plot's core, in lengths of that core
_LONGEST_NAME, _MARKED_LEVELS = 18, 7


@dataclass(frozen=True)
class Marks:
    """The positions, among the quantile levels, of those that a range plot shows besides the outermost."""

    centre: int
    quartiles: tuple[int, int] | None

    @classmethod
    def of(cls, levels: list[float]) -> "Marks":
        centre = min(range(len(levels)), key=lambda index: abs(levels[index] - 0.5))
        inner = {0.25, 0.75} <= set(levels[1:-1])
        return cls(centre, (levels.index(0.25), levels.index(0.75)) if inner else None)


@dataclass(frozen=True)
class Range:
    """An expert's row of a range plot. `quantiles` is None if the item was skipped."""

    name: str
    quantiles: Sequence[float] | None
    colour: str


def range_plot(item: Item, experts: Sequence[Range], pooled: Sequence[float] | None, marks: Marks) -> Image:
    """A line for the decision maker and for each expert, and the realization across them. Some row must be drawn."""
    rows = [Range(DECISION_MAKER, pooled, ORANGE), *experts]
    axis = _range_axis(item, [row.quantiles for row in rows if row.quantiles], pooled)
    plot = Plot(axis, Axis.rows([shorten(row.name, _LONGEST_NAME) for row in rows]), grid="x", accent=(0, DARK_ORANGE))
    for colour in (GREY, BLUE, ORANGE):
        if drawn := {y: row.quantiles for y, row in enumerate(rows) if row.quantiles and row.colour == colour}:
            _lines(plot, np.array(list(drawn)), np.array(list(drawn.values())), marks, colour)
    for y, row in enumerate(rows):
        if not row.quantiles:
            plot.note(y, "no answer")
    if item.realization is not None:
        plot.rule(x=item.realization, dashed=False, width=1)
    pitch = min(max(2.3 / len(rows), _CLOSEST_ROWS), 0.15)
    height = pitch * (len(rows) + 0.2) + 0.45
    return draw([plot], width=HALF_WIDTH, height=height, alt=_describe_ranges(item, experts, pooled))


def cdf_plot(item: Item, cdf: Cdf, levels: Sequence[float], quantiles: Sequence[float]) -> Image:
    """The pooled CDF around its quantiles. Its thin tails can reach so far that the whole curve would be a step."""
    low, high = (quantiles[0], quantiles[-1]) if quantiles[0] < quantiles[-1] else (cdf.values[0], cdf.values[-1])
    low = max(low, math.ulp(0)) if item.scale == "log" else low  # the start of a range can underflow to 0
    axis = _item_axis(item, low, high).widened(_CDF_MARGIN)
    x = axis.position(cdf.values)
    inside = (x >= 0) & (x <= 1)
    first, last = np.interp([-1e-9, 1 + 1e-9], x, cdf.probabilities, left=0, right=1)

    plot = Plot(axis, Axis(0, 1, "Chance of this value or less", holds="shares"), grid="xy")
    values, heights = np.array(cdf.values)[inside], np.array(cdf.probabilities)[inside]
    plot.line([axis.low, *values, axis.high], [first, *heights, last], ORANGE, width=1.6)
    if len(levels) <= _MARKED_LEVELS:
        plot.dots(quantiles, levels, ORANGE, hollow=True)
    passes = f"{level_name(levels[0])} at {num(quantiles[0])} and {level_name(levels[-1])} at {num(quantiles[-1])}"
    alt = f"The decision maker's CDF of {item.id}. It reaches {passes}."
    return draw([plot], width=HALF_WIDTH, height=1.9, alt=alt)


def _item_axis(item: Item, low: float, high: float) -> Axis:
    log = item.scale == "log"
    return Axis(low, high, ", ".join(filter(None, [item.unit and shorten(item.unit, 30), "log scale" * log])), log)


def _range_axis(item: Item, answers: list[Sequence[float]], pooled: Sequence[float] | None) -> Axis:
    """An axis for all answers, unless a few wild ones would squash the rest into a dot.

    It always holds the realization, the pooled range and the ranges of at least half of the rows.
    """
    lows, highs = sorted(answer[0] for answer in answers), sorted((answer[-1] for answer in answers), reverse=True)
    kept = [lows[len(lows) // 4], highs[len(highs) // 4], *(pooled or ())]
    kept += [] if item.realization is None else [item.realization]
    ends = np.array([*lows, *highs, *kept])
    near = ends[np.abs(_item_axis(item, min(kept), max(kept)).position(ends) - 0.5) <= _FARTHEST]
    return _item_axis(item, float(near.min()), float(near.max())).widened(_MARGIN)


def _lines(plot: Plot, rows: np.ndarray, quantiles: np.ndarray, marks: Marks, colour: str) -> None:
    low, high = plot.x.low, plot.x.high
    plot.dots(low, rows[quantiles[:, 0] < low], colour, marker="<")
    plot.dots(high, rows[quantiles[:, -1] > high], colour, marker=">")
    for pair, width in (((0, -1), 1.1), (marks.quartiles, 3)):
        if pair:  # one line with gaps for all rows
            x = np.column_stack((quantiles[:, list(pair)].clip(low, high), np.full(len(rows), np.nan)))
            plot.line(x.ravel(), np.repeat(rows, 3), colour, width=width)
    centres = quantiles[:, marks.centre]
    plot.dots(np.where((centres >= low) & (centres <= high), centres, np.nan), rows, colour, hollow=True)


def _describe_ranges(item: Item, experts: Sequence[Range], pooled: Sequence[float] | None) -> str:
    answers = [expert.quantiles for expert in experts if expert.quantiles]
    text = f"The ranges of {plural(len(answers), 'expert')} for {item.id}."
    if pooled:
        text += f" The decision maker's runs from {num(pooled[0])} to {num(pooled[-1])}."
    if item.realization is not None:
        hits = sum(answer[0] <= item.realization <= answer[-1] for answer in answers)
        text += f" The true value, {num(item.realization, 6)}, is inside {hits} of the experts' ranges."
    return text
