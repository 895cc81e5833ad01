"""The figures of a scoring: accuracy by test, the weightings, and each item's ranges and pooled CDF."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, DARK_ORANGE, GREY, HALF_WIDTH, MUTED, ORANGE, Image, series_style
from panelscore.pages.numbers import SA_LEVEL, distinct, num, shorten
from panelscore.pages.pit import pit_grid, pit_plot
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import figure
from panelscore.scoring.sa_tests import SA_TESTS, evidence_from_pit
from panelscore.studies.models.items import Item
from panelscore.studies.models.result import Cdf, ExpertResult, Scores
from panelscore.studies.models.weighting_comparison import ComparedWeighting
from panelscore.studies.results.score_tables import Result
from panelscore.wording import level_name, listing, plural

DECISION_MAKER = "Decision maker"
_CLOSEST_ROWS = 0.086  # inches; two plots of 48 experts then fit down a printed page
_MARGIN, _CDF_MARGIN = 0.04, 0.12
_FARTHEST = 2.5  # from the middle of a range plot's core, in lengths of that core
_LONGEST_NAME, _MARKED_LEVELS = 18, 7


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

    def cells(self, values: dict[float, float]) -> list[str]:
        """Values by level as a row under these levels, with a gap where there is none. No values give no cells."""
        texts = iter(distinct([values[level] for level in self.levels if level in values]))
        return [next(texts) if level in values else "" for level in self.levels if values]


@dataclass(frozen=True)
class RangeRow:
    """An expert's row of a range plot. `quantiles` is None if the item was skipped."""

    name: str
    quantiles: Sequence[float] | None
    colour: str


def range_plot(item: Item, experts: Sequence[RangeRow], pooled: Sequence[float] | None, marks: Marks) -> Image:
    """A line for the decision maker and for each expert, and the realization across them. Some row must be drawn."""
    rows = [RangeRow(DECISION_MAKER, pooled, ORANGE), *experts]
    axis = _range_axis(item, [row.quantiles for row in rows if row.quantiles], pooled)
    plot = Plot(axis, Axis.rows([shorten(row.name, _LONGEST_NAME) for row in rows]), grid="x", accent=(0, DARK_ORANGE))
    for colour in (GREY, BLUE, ORANGE):
        if drawn := {y: row.quantiles for y, row in enumerate(rows) if row.quantiles and row.colour == colour}:
            _lines(plot, np.array(list(drawn)), np.array(list(drawn.values())), marks, colour)
    for y, row in enumerate(rows):
        if not row.quantiles:
            plot.note(y, "no answer")
    if item.true_value is not None:
        plot.rule(x=item.true_value, dashed=False, width=1)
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


def _describe_ranges(item: Item, experts: Sequence[RangeRow], pooled: Sequence[float] | None) -> str:
    answers = [expert.quantiles for expert in experts if expert.quantiles]
    text = f"The ranges of {plural(len(answers), 'expert')} for {item.id}."
    if pooled:
        text += f" The decision maker's runs from {num(pooled[0])} to {num(pooled[-1])}."
    if item.true_value is not None:
        hits = sum(answer[0] <= item.true_value <= answer[-1] for answer in answers)
        text += f" The true value, {num(item.true_value, 6)}, is inside {hits} of the experts' ranges."
    return text


@figure
def accuracy_plot(result: Result, experts: Sequence[ExpertResult]) -> Image:
    """A row for the decision maker and each expert, with a mark for each test on a log axis."""
    rows: list[Scores] = [result.decision_maker, *experts]
    tests, cutoff = result.settings.tests, result.decision_maker.cutoff
    logs = np.array([[row.tests[test].log10_p_value for row in rows] for test in tests], dtype=float)
    across = Axis.around(logs, "Statistical accuracy, on a log scale", include=[-2, 0], margin=0.02, holds="exponents")
    names = [DECISION_MAKER, *(shorten(expert.id) for expert in experts)]
    plot = Plot(across, Axis.rows(names), accent=(0, DARK_ORANGE))
    for test, values in zip(tests, logs, strict=True):
        (colour, marker), hollow = series_style(list(SA_TESTS).index(test)), test != result.settings.test
        plot.dots(values, range(len(rows)), colour, marker=marker, label=SA_TESTS[test].label, hollow=hollow)
    plot.rule(x=math.log10(SA_LEVEL), colour=MUTED, label=f"{SA_LEVEL} level")
    if cutoff and math.log10(cutoff) >= across.low:
        plot.rule(x=math.log10(cutoff), dashed=False, label="Cutoff")
    tested = listing((SA_TESTS[test].label for test in tests), len(tests))
    alt = f"Statistical accuracy of the decision maker and {plural(len(experts), 'expert')} by test: {tested}."
    height = 0.5 + len(rows) * (0.19 if len(rows) <= 20 else 0.115)
    return draw([plot], height=height, alt=f"{alt} The table that follows has the values.")


@figure
def weightings_plot(rows: list[ComparedWeighting], own: ComparedWeighting) -> Image:
    """The two measures side by side, with a row for each weighting."""
    names, places = Axis.rows([row.label for row in rows]), range(len(rows))
    ends = [[row.loss_ratio_lower, row.loss_ratio, row.loss_ratio_upper] for row in rows]
    scores = Axis.from_zero([row.combined_score for row in rows], "Combined score (higher is better)")
    losses = Axis.around(
        [end for row in ends for end in row], "Left-out loss (lower is better)", include=[0.8, 1.25], log=True
    )
    combined, loss = Plot(scores, names, grid="x", accent=(rows.index(own), DARK_ORANGE)), Plot(losses, names)
    loss.rule(x=1)
    for y, row, (lower, ratio, upper) in zip(places, rows, ends, strict=True):
        colour = ORANGE if row is own else GREY if row is rows[0] else BLUE
        combined.boxes(0, row.combined_score, y - 0.3, y + 0.3, colour)
        loss.line([lower, upper], y, colour)
        loss.dots(ratio, y, colour)
    alt = "Each weighting's combined score and left-out loss. The table that follows has the values."
    return draw([combined, loss], height=0.5 + 0.19 * len(rows), alt=alt)


@figure
def pit_plots(result: Result, experts: Sequence[ExpertResult]) -> tuple[Image, Image, Image]:
    """Where the true values fell: for all experts together, for the decision maker, and for each of these experts."""
    pit: dict[str | None, list[float]] = defaultdict(list)
    for item in result.items or ():
        for who, answer in [(None, item.decision_maker), *item.experts.items()]:
            if answer and answer.pit is not None:
                pit[who].append(answer.pit)
    pooled = pit.pop(None, [])
    few = 5 if max(map(len, pit.values())) < 30 else 10

    def counts(values: list[float], bins: int = few) -> list[int]:
        return evidence_from_pit(values, np.arange(1, bins) / bins).bin_counts.tolist()

    return (
        pit_plot(counts([value for values in pit.values() for value in values], 10), subject="all experts"),
        pit_plot(counts(pooled), subject="the decision maker", colour=ORANGE),
        pit_grid({expert.id: counts(pit[expert.id]) for expert in experts}),
    )
