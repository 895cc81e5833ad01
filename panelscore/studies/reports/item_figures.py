"""The figures of one item: the answers beside the pool, and the pooled CDF."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, DARK_ORANGE, GREY, HALF_WIDTH, INK, LIGHT_BLUE, ORANGE, Image
from panelscore.pages.numbers import distinct, num, percent, shorten
from panelscore.pages.plots import Plot, draw
from panelscore.studies.models.items import Item
from panelscore.studies.models.result import Cdf
from panelscore.wording import level_name, listing, plural

DECISION_MAKER = "Decision maker"
_CLOSEST_ROWS = 0.086  # inches; two plots of 48 experts then fit down a printed page
_MARGIN, _CDF_MARGIN = 0.04, 0.12
_FARTHEST = 2.5  # from the middle of a range plot's core, in lengths of that core
_LONGEST_NAME, _MARKED_LEVELS, _MOST_CHOICES = 18, 7, 16
_CHANCES = Axis(0, 1, "Probability that it happens", holds="shares")
# More answers to an event are drawn as a histogram.
MOST_EVENT_ROWS = 16


class Marks:
    """Quantile levels as a page shows them.

    Attributes:
        names: "5%", "50%" and so on.
        nominal: The chance of a value between the outermost.
        centre, quartiles: The positions of those that a range plot shows besides the outermost.
    """

    def __init__(self, levels: list[float]) -> None:
        self.levels, self.names, self.nominal = levels, list(map(level_name, levels)), levels[-1] - levels[0]
        self.centre = min(range(len(levels)), key=lambda index: abs(levels[index] - 0.5))
        self.quartiles = (levels.index(0.25), levels.index(0.75)) if {0.25, 0.75} <= set(levels[1:-1]) else None

    @classmethod
    def main(cls, asked: Iterable[list[float]]) -> "Marks":
        """The outer and the middle levels of each of these lists, or the median if there is none."""
        return cls(sorted({m.levels[place] for m in map(cls, asked) for place in (0, m.centre, -1)}) or [0.5])

    def cells(self, values: dict[float, float]) -> list[str]:
        """Values by level as a row under these levels, with a gap where there is none. No values give no cells."""
        texts = iter(distinct([values[level] for level in self.levels if level in values]))
        return [next(texts) if level in values else "" for level in self.levels if values]


@dataclass(frozen=True)
class Row:
    """An expert's answer as a figure shows it: quantiles or probabilities, or None if the item was skipped."""

    name: str
    answer: Any
    colour: str
    is_moved: bool = False


def answers_plot(item: Item, experts: Sequence[Row], pooled: Any, levels: list[float]) -> Image:
    """The answers to an item of any kind, with the pool's and the realization. Some row must have an answer."""
    if item.kind == "choice":
        return _choice_plot(item, [row for row in experts if row.answer], pooled)
    if item.kind == "event" and len(experts) > MOST_EVENT_ROWS:
        return _event_histogram(item, [row.answer for row in experts if row.answer is not None], pooled)
    rows = [Row(DECISION_MAKER, pooled, ORANGE), *experts]
    given = {y: row for y, row in enumerate(rows) if row.answer is not None}
    axis = _range_axis(item, [row.answer for row in given.values()], pooled) if levels else _CHANCES
    names = [shorten(row.name, _LONGEST_NAME) + " (moved)" * row.is_moved for row in rows]
    plot = Plot(axis, Axis.rows(names), grid="x", accent=(0, DARK_ORANGE))
    for colour in (GREY, BLUE, ORANGE):
        if drawn := {y: row.answer for y, row in given.items() if row.colour == colour}:
            places, answers = np.array(list(drawn)), np.array(list(drawn.values()))
            if levels:
                _lines(plot, places, answers, Marks(levels), colour)
            else:
                plot.dots(answers, places, colour)
    for y in sorted(set(range(len(rows))) - set(given)):
        plot.note(y, "no answer")
    if item.realization is not None:
        plot.rule(x=float(item.realization), dashed=False, width=1)
    height = min(max(2.3 / len(rows), _CLOSEST_ROWS), 0.15) * (len(rows) + 0.2) + 0.45
    theirs = [row.answer for y, row in given.items() if y]
    alt = (_describe_ranges if levels else _describe_event)(item, theirs, pooled)
    return draw([plot], width=HALF_WIDTH, height=height, alt=alt)


def _event_histogram(item: Item, answers: list[float], pooled: float | None) -> Image:
    """Each bar is centred on a multiple of 10%, since people give round numbers."""
    counts, middles = np.bincount(np.floor(np.array(answers) * 10 + 0.5).astype(int), minlength=11), np.arange(11) / 10
    plot = Plot(_CHANCES.widened(0.05), Axis.from_zero(counts, "Experts", holds="counts"))
    plot.boxes(middles - 0.045, middles + 0.045, 0, counts, LIGHT_BLUE)
    if item.realization is not None:
        plot.rule(x=float(item.realization), dashed=False, width=1)
    if pooled is not None:
        plot.rule(x=pooled, colour=ORANGE, dashed=False, width=2)
    return draw([plot], width=HALF_WIDTH, height=1.15, alt=_describe_event(item, answers, pooled))


def _choice_plot(item: Item, experts: Sequence[Row], pooled: list[float] | None) -> Image:
    """A bar for the pool and a dot for each expert. Of many choices, the right one and the likeliest are drawn."""
    names, chances = item.choices or [], pooled or np.mean([row.answer for row in experts], axis=0).tolist()
    ranked = sorted(range(len(names)), key=lambda place: (names[place] != item.realization, -chances[place]))
    shown = sorted(ranked[:_MOST_CHOICES])
    labels, y = [names[place] for place in shown], np.arange(len(shown))
    right = next(((row, INK) for row, name in enumerate(labels) if name == item.realization), None)
    title = "Probability" + f" of {len(shown)} of the {len(names):,} choices" * (len(shown) < len(names))
    rows = Axis.rows([shorten(name, _LONGEST_NAME) + " \N{CHECK MARK}" * (name == item.realization) for name in labels])
    plot = Plot(Axis(0, 1, title, holds="shares"), rows, grid="x", accent=right)
    if pooled:
        plot.boxes(0, np.take(pooled, shown), y - 0.36, y + 0.04, ORANGE)
    for colour in (GREY, BLUE):
        if answers := [np.take(row.answer, shown) for row in experts if row.colour == colour]:
            plot.dots(answers, y + 0.26, colour, opacity=max(0.35, 1 - len(answers) / 20))
    alt = f"The probabilities of {plural(len(experts), 'expert')} for the choices of {item.id}."
    if pooled:
        alt += (
            f" The decision maker gives {listing((f'{names[at]} {percent(pooled[at])}' for at in shown), len(shown))}."
        )
    return draw([plot], width=HALF_WIDTH, height=0.26 * len(shown) + 0.5, alt=alt)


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
    kept += [] if item.true_value is None else [item.true_value]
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


def _describe_event(item: Item, answers: Sequence[float], pooled: float | None) -> str:
    text = f"The probabilities of {plural(len(answers), 'expert')} for {item.id}."
    return text if pooled is None else f"{text} The decision maker gives {percent(pooled)}."


def _describe_ranges(item: Item, answers: Sequence[Sequence[float]], pooled: Sequence[float] | None) -> str:
    text = f"The ranges of {plural(len(answers), 'expert')} for {item.id}."
    if pooled:
        text += f" The decision maker's runs from {num(pooled[0])} to {num(pooled[-1])}."
    if item.true_value is not None:
        hits = sum(answer[0] <= item.true_value <= answer[-1] for answer in answers)
        text += f" The true value, {num(item.true_value, 6)}, is inside {hits} of the experts' ranges."
    return text
