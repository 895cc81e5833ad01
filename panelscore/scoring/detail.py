"""Raw scores of single answers, and the decision maker's whole CDF."""

from dataclasses import dataclass

import numpy as np

from panelscore.scoring.arrays import Floats
from panelscore.scoring.kinds.quantiles import interval_score
from panelscore.scoring.rules.crps import crps_piecewise_linear
from panelscore.scoring.scores import PanelScores


@dataclass(frozen=True)
class Detail:
    """`crps` and `interval_score` are (items, experts + 1), on the items' axes; the rest is in the panel's units.

    `cdfs` has the values and probabilities of each item, which are empty if nobody with weight answered it.
    """

    ranges: Floats
    crps: Floats
    interval_score: Floats
    cdfs: list[tuple[Floats, Floats]]


def item_detail(scores: PanelScores) -> Detail:
    panel, distributions, forecast = scores.assessed.panel, scores.assessed.distributions, scores.forecast
    curves, observed, (points, cdf) = distributions.curves, distributions.observed[:, None], forecast.polyline()

    crps = np.column_stack(
        (
            crps_piecewise_linear(curves.vertices, curves.probabilities, observed),
            crps_piecewise_linear(points, cdf, distributions.observed),
        )
    )
    quantiles = np.concatenate((distributions.knots[..., 1:-1], forecast.on_axis[:, None]), axis=1)
    interval = np.full(crps.shape, np.nan)
    if len(panel.levels) > 1:
        lower, upper = panel.levels[0], panel.levels[-1]
        interval = interval_score(quantiles[..., 0], quantiles[..., -1], observed, lower_level=lower, upper_level=upper)
    raw = np.where(np.isnan(scores.outcomes.pit), np.nan, (crps, interval))
    with np.errstate(over="ignore", under="ignore"):
        crps, interval = np.ldexp(raw, distributions.exponent[:, None])

    cdfs = [_corners(*pair) for pair in zip(forecast.in_units(points), cdf, strict=True)]
    return Detail(forecast.in_units(np.column_stack((distributions.start, distributions.end))), crps, interval, cdfs)


def _corners(values: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Of the points at one value, keep the first, and the last too if the CDF jumps there."""
    if probabilities[-1] == 0:
        return values[:0], probabilities[:0]
    moved = values[1:] > values[:-1]
    first, last = np.flatnonzero(np.append(True, moved)), np.flatnonzero(np.append(moved, True))
    kept = np.union1d(first, last[probabilities[last] > probabilities[first]])
    return values[kept], probabilities[kept]
