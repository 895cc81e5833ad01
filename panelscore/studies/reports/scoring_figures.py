"""The figures of a scoring: accuracy by test, the ways to pool, and how the forecasts fit what happened."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from panelscore.pages.axes import Axis
from panelscore.pages.figures import (
    BLUE,
    DARK_ORANGE,
    GREY,
    HALF_WIDTH,
    INK,
    LIGHT_BLUE,
    MUTED,
    ORANGE,
    Image,
    series_style,
)
from panelscore.pages.numbers import SA_LEVEL, percent, shorten
from panelscore.pages.pit import pit_grid, pit_plot
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import figure
from panelscore.scoring.sa_tests import SA_TESTS, evidence_from_pit
from panelscore.studies.models.result import ExpertResult, Scores
from panelscore.studies.models.weighting_comparison import Contest, JudgedPool
from panelscore.studies.reports.item_figures import DECISION_MAKER
from panelscore.studies.results.reliability import ReliabilityPoint
from panelscore.studies.results.score_tables import Result
from panelscore.wording import listing, plural


@figure
def accuracy_plot(result: Result, experts: Sequence[ExpertResult], tests: Sequence[str]) -> Image:
    """A row for the decision maker and each expert, with a mark for each test on a log axis."""
    rows: list[Scores] = [result.decision_maker, *experts]
    cutoff = result.decision_maker.cutoff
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
    return draw([plot], height=height, alt=f"{alt} A table has the values.")


@figure
def contest_plot(contest: Contest, own: JudgedPool) -> Image:
    """A row for each way to pool, with its loss over the yardstick's."""
    rows = contest.pools
    ends = [[row.loss_ratio_lower, row.loss_ratio, row.loss_ratio_upper] for row in rows]
    title = f"Loss over that of {rows[0].label.lower()} (lower is better)"
    losses = Axis.around([end for row in ends for end in row], title, include=[0.8, 1.25], log=True)
    plot = Plot(losses, Axis.rows([row.label for row in rows]), accent=(rows.index(own), DARK_ORANGE))
    plot.rule(x=1)
    for y, (row, (lower, ratio, upper)) in enumerate(zip(rows, ends, strict=True)):
        colour = ORANGE if row is own else GREY if row is rows[0] else BLUE
        plot.line([lower, upper], y, colour)
        plot.dots(ratio, y, colour)
    alt = f"Each pool's loss on {contest.kind} that were left out. The table that follows has the values."
    return draw([plot], height=0.5 + 0.17 * len(rows), alt=alt)


@figure
def reliability_plot(points: list[ReliabilityPoint], *, of_pool: bool) -> Image:
    """How often things happened against their probability, over bars for how often each probability was given."""
    given, happened, counts = np.array([(point.probability, point.frequency, point.n) for point in points]).T
    plot = Plot(Axis(0, 1, "Probability given", holds="shares"), Axis(0, 1, "How often it happened", holds="shares"))
    plot.boxes(given - 0.02, given + 0.02, 0, counts / counts.sum(), LIGHT_BLUE)
    plot.line([0, 1], [0, 1], INK, dashed=True, width=0.8)
    plot.line(given, happened, colour := ORANGE if of_pool else BLUE)
    plot.dots(given, happened, colour)
    said = (f"of {p.n:,} near {percent(p.probability)}, {percent(p.frequency)} happened" for p in points)
    alt = f"Reliability diagram of {'the decision maker' if of_pool else 'all experts'}: {'; '.join(said)}."
    return draw([plot], width=HALF_WIDTH, height=2.6, alt=alt)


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
        pit_grid({expert.id: counts(pit[expert.id]) for expert in experts if expert.id in pit}),
    )
