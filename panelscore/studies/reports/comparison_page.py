"""The report of a comparison across studies. Its figures follow those of Nane and Cooke's sections 5 to 7."""

import math
from dataclasses import dataclass

import numpy as np

from panelscore.pages.axes import Axis
from panelscore.pages.figures import BLUE, GREY, HALF_WIDTH, INK, MUTED, ORANGE, Image
from panelscore.pages.numbers import SA_LEVEL
from panelscore.pages.pit import pit_plot
from panelscore.pages.plots import Plot, draw
from panelscore.pages.render import figure, render_page
from panelscore.scoring.arrays import Floats
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.comparison import MARKED_BIAS, MapeAnalysis, SampleSizeCount
from panelscore.studies.reports.settings_list import OF_QUANTITIES, settings_list
from panelscore.studies.results.record_tables import Comparison
from panelscore.wording import plural

# This bounds the report's size and time. Its numbers are always of all experts.
MAX_DRAWN_EXPERTS = 1000
_HEIGHT = 2.5
_CRPS, _CHI2 = SA_TESTS["crps"].label, SA_TESTS["chi2"].label


@dataclass(frozen=True)
class Points:
    """The drawn experts, by falling CRPS accuracy. `crps` and `chi2` are log10 values. No MAPE is NaN."""

    rank: Floats
    crps: Floats
    chi2: Floats
    bias: Floats
    count: Floats
    mape: Floats

    @classmethod
    def of(cls, comparison: Comparison) -> "Points":
        """All who have every score, or as many as are drawn, evenly spaced in that order."""
        experts = (expert for study in comparison.studies for expert in study.experts if expert.has_every_score)
        rows = [(e.log10_sa["crps"], e.log10_sa["chi2"], e.location_bias, e.n_calibration, e.mape) for e in experts]
        table = np.array(rows, dtype=float).reshape(-1, 5)
        ranks = np.linspace(0, len(table) - 1, min(len(table), MAX_DRAWN_EXPERTS)).round()
        return cls(ranks + 1, *table[np.argsort(-table[:, 0], kind="stable")[ranks.astype(int)]].T)


def comparison_page(comparison: Comparison) -> str:
    """One self-contained page."""
    idle = () if any(comparison.pit_histogram) else (*OF_QUANTITIES, "mape_limit")
    listed = settings_list(comparison.settings, tests=None, **dict.fromkeys(idle))
    return render_page(
        "studies:comparison.html",
        **dict(comparison),
        points=Points.of(comparison),
        with_quantities=sum(e.location_bias is not None for study in comparison.studies for e in study.experts),
        pit_plot=pit_plot,
        most_drawn=MAX_DRAWN_EXPERTS,
        settings_list=listed,
    )


@figure
def sample_sizes_plot(sizes: list[SampleSizeCount]) -> Image:
    low, high = sizes[0].n_calibration, sizes[-1].n_calibration
    step = math.ceil((high - low + 1) / 40)
    starts = np.arange(low, high + 1, step)
    experts = np.bincount([(size.n_calibration - low) // step for size in sizes], [size.experts for size in sizes])
    plot = Plot(
        Axis(low - 1, float(starts[-1] + step), "Calibration items answered", holds="counts"),
        Axis.from_zero(experts, "Experts", holds="counts"),
    )
    middles = starts + (step - 1) / 2
    plot.boxes(middles - 0.42 * step, middles + 0.42 * step, 0, experts, BLUE)
    alt = f"Experts by their number of calibration items, which runs from {low} to {high}."
    return draw([plot], width=HALF_WIDTH, height=2.0, alt=alt)


@figure
def ranked_plot(points: Points) -> Image:
    plot = _crps_curve(points)
    plot.dots(points.rank, points.chi2, ORANGE, label=_CHI2, opacity=0.7)
    return draw([plot], height=_HEIGHT, alt=f"CRPS and chi-square accuracy of {plural(len(points.rank), 'expert')}.")


@figure
def ranked_plot_with_bias(points: Points) -> Image:
    one_sided, marked = points.bias == 0.5, points.bias >= MARKED_BIAS
    plot, between = _crps_curve(points), marked & ~one_sided
    plot.dots(points.rank[~marked], points.chi2[~marked], GREY, label="Chi-square: bias under 0.2", opacity=0.7)
    plot.dots(points.rank[between], points.chi2[between], ORANGE, label="0.2 or more", hollow=True, opacity=0.7)
    plot.dots(points.rank[one_sided], points.chi2[one_sided], INK, marker="D", label="0.5, all on one side")
    alt = "The same scores, with each chi-square score marked by the expert's location bias."
    return draw([plot], height=_HEIGHT, alt=alt)


@figure
def ranked_plot_without_bias(points: Points) -> Image:
    plot, unbiased = _crps_curve(points), points.bias == 0
    plot.dots(points.rank[unbiased], points.chi2[unbiased], ORANGE, label="Chi-square: no bias", opacity=0.7)
    alt = f"Chi-square accuracy of {plural(int(unbiased.sum()), 'expert')} without bias."
    return draw([plot], height=_HEIGHT, alt=alt)


@figure
def ratio_plot(points: Points, x: Floats, name: str) -> Image:
    logs = points.crps - points.chi2
    across = Axis.around(x, name, holds="counts" if x is points.count else "numbers")
    plot = Plot(across, Axis.around(logs, "CRPS / chi-square", include=[-1, 1], holds="exponents"))
    plot.dots(x, logs, BLUE, opacity=0.3)
    plot.rule(y=0, colour=MUTED, dashed=False)
    alt = f"The ratio of CRPS to chi-square accuracy against {name.lower()}."
    return draw([plot], width=HALF_WIDTH, height=2.2, alt=alt)


@figure
def mape_plot(points: Points, mape: MapeAnalysis, limit: float) -> Image | None:
    """None if no drawn expert is below the limit."""
    kept = points.mape < min(limit, 1e300)  # a trend line could overflow past this
    if not kept.any():
        return None
    x = points.mape[kept]
    across = Axis.around(x, "Mean absolute percentage error (MAPE) of the medians", margin=0.015, holds="shares")
    plot, ends = _accuracy_plot(across, [points.crps[kept], points.chi2[kept]]), np.array([x.min(), x.max()])
    for test, scores, colour in (("crps", points.crps, BLUE), ("chi2", points.chi2, ORANGE)):
        plot.dots(x, scores[kept], colour, label=SA_TESTS[test].label, opacity=0.45)
        if trend := mape.trend[test]:
            plot.line(ends, trend.intercept + trend.slope * ends, colour)
    alt = f"CRPS and chi-square accuracy against MAPE for {plural(len(x), 'expert')}."
    return draw([plot], height=_HEIGHT, alt=alt)


def _crps_curve(points: Points) -> Plot:
    across = Axis.around(points.rank, "Experts, from best to worst by CRPS", margin=0.015, holds="counts")
    plot = _accuracy_plot(across, [points.crps, points.chi2])
    if len(points.rank) <= 50:
        plot.dots(points.rank, points.crps, BLUE)
    plot.line(points.rank, points.crps, BLUE, label=_CRPS)
    return plot


def _accuracy_plot(across: Axis, logs: list[Floats]) -> Plot:
    plot = Plot(across, Axis.around(logs, "Statistical accuracy", include=[-2, 0], holds="exponents"))
    plot.rule(y=math.log10(SA_LEVEL), colour=MUTED)
    return plot
