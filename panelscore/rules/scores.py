"""Scoring rules on forecasts that stand alone. Each function takes a batch; one case is a batch of one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from panelscore import scoring
from panelscore.errors import LimitError
from panelscore.limits import Limits, check_cost
from panelscore.models.base import Notice
from panelscore.models.distributions import Distribution
from panelscore.rules.models.rules import (
    CrpsCase,
    IntervalCase,
    QuadraticCase,
    QuadraticScore,
    RuleScore,
    ScaleInvariantCase,
    ScaleInvariantNull,
    ScaleInvariantScore,
)
from panelscore.scoring.arrays import Floats
from panelscore.scoring.interpolation.linear import knot_probabilities
from panelscore.scoring.rules import expectation, families, scale_invariant

# In the units of max_request_cost: one call into numpy with its bookkeeping, and one node of a quadrature.
_CALL_COST, _NODE_COST = 25_000, 20
_SPLIT = "Split it into several requests."


def crps(cases: Sequence[CrpsCase], limits: Limits) -> list[RuleScore]:
    """The CRPS of each case, or its expectation where the case has a truth."""
    check_batch(len(cases), "cases", limits)
    observed = [(case.forecast, case.realization) for case in cases if case.realization is not None]
    expected = [(_build(case.forecast), _build(case.truth)) for case in cases if case.truth is not None]
    _check_quadratures(expected, limits)
    scores = np.empty(len(observed))
    for indices, forecasts, y in _by_shape(observed, limits):
        scores[indices] = forecasts.crps(y)
    realized = iter(scores.tolist())
    expectations = (expectation.expected_crps(*pair) for pair in expected)
    return [RuleScore(score=next(expectations if case.truth else realized)) for case in cases]


def interval_score(cases: Sequence[IntervalCase], limits: Limits) -> list[RuleScore]:
    """The interval score of each case, or its expectation where the case has a truth."""
    check_batch(len(cases), "cases", limits)
    truths = {index: _build(case.truth) for index, case in enumerate(cases) if case.truth is not None}
    _check_quadratures([(truth,) for truth in truths.values()], limits)
    lower, upper, coverage, y = np.array([(c.lower, c.upper, c.coverage, c.realization) for c in cases], dtype=float).T
    below, above = (1 - coverage) / 2, (1 + coverage) / 2
    scores = scoring.interval_score(lower, upper, y, lower_level=below, upper_level=above)
    for i, truth in truths.items():
        scores[i] = expectation.expected_interval_score(
            lower[i], upper[i], truth, lower_level=below[i], upper_level=above[i]
        )
    return [RuleScore(score=score) for score in scores.tolist()]


def scale_invariant_crps(cases: Sequence[ScaleInvariantCase], limits: Limits) -> list[ScaleInvariantScore]:
    check_batch(len(cases), "cases", limits)
    pit = np.array([case.pit for case in cases], dtype=float)
    above, derived = 1 - pit, np.isnan(pit)
    realized = [(case.forecast, case.realization) for case in cases if case.forecast and case.realization is not None]
    pit[derived], above[derived] = tail_probabilities(realized, limits)
    columns = (scoring.scale_invariant_crps(pit), pit, scale_invariant.z_score(pit), 2 * np.minimum(pit, above))
    return [
        ScaleInvariantScore(score=score, pit=value, z=z, p_value=p_value)
        for score, value, z, p_value in np.column_stack(columns).tolist()
    ]


def scale_invariant_null(score: float) -> ScaleInvariantNull:
    density = float(scale_invariant.null_pdf(score))
    infinite = Notice(code="infinite_density", message="The density is infinite at 1/12, so pdf is null.")
    return ScaleInvariantNull(
        cdf=float(scale_invariant.null_cdf(score)),
        pdf=density if np.isfinite(density) else None,
        mean=scale_invariant.NULL_MEAN,
        second_moment=scale_invariant.NULL_SECOND_MOMENT,
        variance=scale_invariant.NULL_VARIANCE,
        warnings=[] if np.isfinite(density) else [infinite],
    )


def quadratic_score(cases: Sequence[QuadraticCase], limits: Limits) -> list[QuadraticScore]:
    check_batch(sum(len(case.bins) for case in cases), "bins", limits)
    check_cost(len(cases) * _CALL_COST, limits, _SPLIT)
    tables = (np.array([(each.probability, each.assessed, each.occurred) for each in case.bins]) for case in cases)
    return [QuadraticScore(**scoring.quadratic_score(*table.T)._asdict()) for table in tables]


def tail_probabilities(realized: Sequence[tuple[Distribution, float]], limits: Limits) -> Floats:
    """Two rows: each forecast's probability below its realization, which is the PIT, and above it."""
    tails = np.empty((2, len(realized)))
    for indices, forecasts, observed in _by_shape(realized, limits):
        tails[:, indices] = forecasts.split(observed)
    return tails


def check_batch(count: int, what: str, limits: Limits) -> None:
    if count > limits.max_batch:
        raise LimitError(f"The request has {count:,} {what}", "max_batch", limits.max_batch, _SPLIT)


def _check_quadratures(distributions: Sequence[Sequence[families.Family]], limits: Limits) -> None:
    check_cost(len(distributions) * _CALL_COST, limits, _SPLIT)  # first, since counting the nodes is work too
    nodes = sum(expectation.nodes_needed(*group) for group in distributions)
    check_cost(len(distributions) * _CALL_COST + nodes * _NODE_COST, limits, _SPLIT)


def _by_shape(
    realized: Sequence[tuple[Distribution, float]], limits: Limits
) -> Iterator[tuple[list[int], families.Family, Floats]]:
    """The forecasts of each family and set of levels as one batch, with their positions and realizations."""
    groups = defaultdict(list)
    for index, (forecast, _) in enumerate(realized):
        groups[forecast.family, tuple(getattr(forecast, "levels", ()))].append(index)
    check_cost(len(groups) * _CALL_COST, limits, _SPLIT)
    for indices in groups.values():
        forecasts, observed = zip(*(realized[index] for index in indices), strict=True)
        yield indices, _family(forecasts[0], [parameters(f) for f in forecasts]), np.array(observed)


def _build(distribution: Distribution) -> families.Family:
    return _family(distribution, parameters(distribution))


def _family(like: Distribution, rows: Any) -> families.Family:
    """Distributions of one family and levels, from one row of `parameters` or a list of such rows."""
    values = np.array(rows)
    if like.family == "normal":
        return families.Normal(*values.T)
    if like.family == "lognormal":
        return families.LogNormal(*values.T)
    return families.PiecewiseLinear(values, knot_probabilities(np.array(getattr(like, "levels", ()))))


def parameters(distribution: Distribution) -> list[float]:
    """The two parameters of a normal or lognormal distribution, or the knots of any other."""
    if distribution.family == "normal":
        return [distribution.mean, distribution.sd]
    if distribution.family == "lognormal":
        return [distribution.mu, distribution.sigma]
    if distribution.family == "uniform":
        return [distribution.lower, distribution.upper]
    if distribution.family == "point":
        return [distribution.value, distribution.value]
    return distribution.knots()
