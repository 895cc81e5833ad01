"""The figure of each expert's statistical accuracy under each test."""

import math
from collections.abc import Sequence

import numpy as np

from panelscore.pages.axes import Axis
from panelscore.pages.figures import DARK_ORANGE, MUTED, Image
from panelscore.pages.labels import label_of
from panelscore.pages.numbers import SA_LEVEL, shorten
from panelscore.pages.plots import Plot, draw
from panelscore.studies.models.result import ExpertResult, Scores
from panelscore.studies.report.scoring.items import DECISION_MAKER
from panelscore.studies.results.score_tables import Result
from panelscore.wording import listing, plural


def accuracy_plot(result: Result, experts: Sequence[ExpertResult]) -> Image:
    """A row for the decision maker and each expert, with a mark for each test on a log axis."""
    rows: list[Scores] = [result.decision_maker, *experts]
    tests, cutoff = result.settings.tests, result.decision_maker.cutoff
    logs = np.array([[row.tests[test].log10_p_value for row in rows] for test in tests], dtype=float)
    across = Axis.around(logs, "Statistical accuracy, on a log scale", include=[-2, 0], margin=0.02, holds="exponents")
    names = [DECISION_MAKER, *(shorten(expert.id) for expert in experts)]
    plot = Plot(across, Axis.rows(names), accent=(0, DARK_ORANGE))
    for test, values in zip(tests, logs, strict=True):
        label, hollow = label_of(test), test != result.settings.test
        plot.dots(values, range(len(rows)), label.colour, marker=label.marker, label=label.name, hollow=hollow)
    plot.rule(x=math.log10(SA_LEVEL), colour=MUTED, label=f"{SA_LEVEL} level")
    if cutoff and math.log10(cutoff) >= across.low:
        plot.rule(x=math.log10(cutoff), dashed=False, label="Cutoff")
    tested = listing([label_of(test).name for test in tests])
    alt = f"Statistical accuracy of the decision maker and {plural(len(experts), 'expert')} by test: {tested}."
    height = 0.5 + len(rows) * (0.19 if len(rows) <= 20 else 0.115)
    return draw([plot], height=height, alt=f"{alt} The table that follows has the values.")
