"""The figures of a scoring: accuracy by test, the ways to pool, and how the forecasts fit what happened."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, DARK_ORANGE, GREY, MUTED, ORANGE, Image, series_style
from panelscore.pages.numbers import SA_LEVEL, shorten
from panelscore.pages.pit import pit_grid, pit_plot
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import figure
from panelscore.scoring.sa_tests import SA_TESTS, evidence_from_pit
from panelscore.studies.models.result import ExpertResult, Scores
from panelscore.studies.models.weighting_comparison import ComparedWeighting
from panelscore.studies.reports.item_figures import DECISION_MAKER
from panelscore.studies.results.score_tables import Result
from panelscore.wording import listing, plural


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
