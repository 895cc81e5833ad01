"""The warnings hold their level for accurate experts and catch those who are not, by seeded simulation."""

import numpy as np
import pytest
from scipy import stats

from panelscore.scoring.diagnostics import stated_quantile_tests
from panelscore.scoring.interpolation.linear import cdf_limits
from panelscore.studies.models.panel import Panel
from panelscore.studies.scoring import score

THREE, FIVE = [0.05, 0.5, 0.95], [0.05, 0.25, 0.5, 0.75, 0.95]
CODES = ["underconfidence", "overconfidence", "location_bias"]
EXPERTS = 4000
# Three standard errors above 5%.
AT_MOST = 0.05 + 3 * (0.05 * 0.95 / EXPERTS) ** 0.5


def warned_shares(truth, levels, items, stated=None):
    """For each warning, the share of experts who get it. Each has their own realizations and a tight range."""
    observed = truth.rvs((items, EXPERTS), random_state=np.random.default_rng(items)).astype(float)
    quantiles = np.broadcast_to((stated or truth).ppf(levels), (items, EXPERTS, len(levels)))
    low, high = np.minimum(quantiles[..., 0], observed), np.maximum(quantiles[..., -1], observed)
    margin = 0.1 * (high - low)
    knots = np.concatenate([(low - margin)[..., None], quantiles, (high + margin)[..., None]], axis=-1)
    below, at = cdf_limits(knots, np.array([0, *levels, 1]), observed)
    p = stated_quantile_tests((below + at) / 2, below, np.array(levels))
    return dict(zip(CODES, (p < 0.05).mean(axis=1), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("items", [10, 50])
@pytest.mark.parametrize("levels", [THREE, FIVE, [0.25, 0.5, 0.75], [0.1, 0.9], [0.5, 0.9]], ids=str)
@pytest.mark.parametrize(
    "truth", [stats.norm(), stats.lognorm(2), stats.beta(0.3, 0.3), stats.poisson(0.6)], ids=lambda d: d.dist.name
)
def test_accurate_experts_are_seldom_warned_of(truth, levels, items):
    assert max(warned_shares(truth, levels, items).values()) <= AT_MOST


@pytest.mark.parametrize("levels", [THREE, FIVE, [0.1, 0.5, 0.9], [0.25, 0.5, 0.75]], ids=str)
@pytest.mark.parametrize(
    ("code", "stated"),
    [
        ("underconfidence", stats.norm(0, 2.5)),
        ("overconfidence", stats.norm(0, 0.4)),
        ("location_bias", stats.norm(0.7)),
    ],
)
def test_faults_are_caught_at_50_items(levels, code, stated):
    assert warned_shares(stats.norm(), levels, 50, stated)[code] >= 0.9


def test_a_scoring_warns_by_the_stated_quantiles_and_keeps_the_tails_of_the_crps_statistic():
    realizations = stats.norm.ppf((np.arange(50) + 0.5) / 50)  # as accurate as 50 values can be
    answers = {name: (width * stats.norm.ppf(THREE)).tolist() for name, width in [("right", 1), ("wide", 2.5)]}
    panel = Panel(
        quantile_levels=THREE,
        items=[{"id": f"q{i}", "realization": 0.9 * value} for i, value in enumerate(realizations)],
        experts=[{"id": name, "assessments": {f"q{i}": q for i in range(50)}} for name, q in answers.items()],
    )
    result = score(panel)
    right, wide = (expert.diagnostics for expert in result.experts)
    assert right.underconfidence_p_value == pytest.approx(1 - result.experts[0].sa)
    assert right.underconfidence_p_value < 0.05
    assert right.too_wide_p_value == pytest.approx(stats.binom.cdf(4, 50, 0.1))
    assert wide.too_wide_p_value == pytest.approx(0.9**50)
    assert [(w.code, w.expert) for w in result.warnings if w.expert] == [("underconfidence", "wide")]


def test_rows_of_quantile_forecasts_are_checked_by_their_stated_quantiles(sqlite_api):
    forecast = {"family": "quantiles", "levels": THREE, "values": stats.norm.ppf(THREE).tolist()}
    values = 0.9 * stats.norm.ppf((np.arange(50) + 0.5) / 50)
    rows = [[{"forecast": forecast, "realization": factor * value} for value in values] for factor in (1, 0.4)]
    answer = sqlite_api.post("/v1/tests", json={"forecasts": rows}).json()
    assert answer["diagnostics"][0]["underconfidence_p_value"] < 0.05
    assert [w["rows"] for w in answer["warnings"] if w["code"] == "underconfidence"] == [[1]]
