"""Scoring rules and tests of statistical accuracy, without a panel."""

from typing import Annotated

from fastapi import Query

from app.api.dependencies import CallerScope
from app.api.routing import STORES_NOTHING, light, make_router
from panelscore.rules import scores as rules
from panelscore.rules import tests
from panelscore.rules.models import rules as models
from panelscore.rules.models.power import PowerRequest
from panelscore.rules.power import Power, simulate

router = make_router("Rules")


@router.post("/tests", openapi_extra=STORES_NOTHING)
def run_tests(body: models.AccuracyRequest, scope: CallerScope) -> models.AccuracyResults:
    """Test rows of PIT values, or of whole distributions with their realizations, for statistical accuracy.

    The tests hold for any continuous CDF, so nothing is interpolated. The diagnostics cover what the CRPS test
    cannot see.
    """
    return tests.run_tests(body, scope.config)


@router.post("/power", openapi_extra=STORES_NOTHING)
def power(scope: CallerScope, body: PowerRequest | None = None) -> Power:
    """How many calibration items does a study need? Each test's size and power, from a seeded simulation.

    The size is how often a test rejects an accurate expert, and the power how often it rejects one with a fault.
    """
    return simulate(body or PowerRequest(), scope.config)


@router.post("/rules/crps", openapi_extra=STORES_NOTHING)
@light
def crps(body: models.CrpsCase, scope: CallerScope) -> models.RuleScore:
    """The continuous ranked probability score at a `realization`, or its expectation under a `truth`."""
    return rules.crps([body], scope.config)[0]


@router.post("/rules/crps/batch", openapi_extra=STORES_NOTHING)
def crps_batch(body: models.CrpsBatch, scope: CallerScope) -> models.RuleScores:
    """The CRPS of many cases, which may mix families, realizations and truths."""
    return models.RuleScores(results=rules.crps(body.cases, scope.config))


@router.post("/rules/interval-score", openapi_extra=STORES_NOTHING)
@light
def interval_score(body: models.IntervalCase, scope: CallerScope) -> models.RuleScore:
    """The width of a central interval plus 2 / (1 - coverage) times the distance by which the `realization` misses it.

    With `truth`, the expectation of that.
    """
    return rules.interval_score([body], scope.config)[0]


@router.post("/rules/interval-score/batch", openapi_extra=STORES_NOTHING)
def interval_score_batch(body: models.IntervalBatch, scope: CallerScope) -> models.RuleScores:
    """The interval score of many cases."""
    return models.RuleScores(results=rules.interval_score(body.cases, scope.config))


@router.post("/rules/scale-invariant-crps", openapi_extra=STORES_NOTHING)
@light
def scale_invariant_crps(body: models.ScaleInvariantCase, scope: CallerScope) -> models.ScaleInvariantScore:
    """The CRPS on the scale of the forecast's own probabilities, which makes items of any unit comparable."""
    return rules.scale_invariant_crps([body], scope.config)[0]


@router.post("/rules/scale-invariant-crps/batch", openapi_extra=STORES_NOTHING)
def scale_invariant_crps_batch(body: models.ScaleInvariantBatch, scope: CallerScope) -> models.ScaleInvariantScores:
    """The scale-invariant CRPS of many cases. To test them together, use POST /v1/tests."""
    return models.ScaleInvariantScores(results=rules.scale_invariant_crps(body.cases, scope.config))


@router.get("/rules/scale-invariant-crps/null")
@light
def scale_invariant_crps_null(
    score: Annotated[float, Query(allow_inf_nan=False, description="Scores run from 1/12 to 1/3.", examples=[0.2])],
) -> models.ScaleInvariantNull:
    """The CDF and density at `score`, and the moments, of the scale-invariant CRPS of an accurate forecaster."""
    return rules.scale_invariant_null(score)


@router.post("/rules/quadratic", openapi_extra=STORES_NOTHING)
@light
def quadratic_score(body: models.QuadraticCase, scope: CallerScope) -> models.QuadraticScore:
    """The mean quadratic score of binned probability forecasts, with its calibration and refinement parts."""
    return rules.quadratic_score([body], scope.config)[0]


@router.post("/rules/quadratic/batch", openapi_extra=STORES_NOTHING)
def quadratic_score_batch(body: models.QuadraticBatch, scope: CallerScope) -> models.QuadraticScores:
    """The quadratic score of many forecasters."""
    return models.QuadraticScores(results=rules.quadratic_score(body.cases, scope.config))


@router.get("/distributions/sum-of-squares")
@light
def sum_of_squares(
    n: Annotated[int, Query(ge=1, le=10_000_000, description="The number of squared uniforms.", examples=[10])],
    s: Annotated[float | None, Query(allow_inf_nan=False, description="The point.", examples=[4.4])] = None,
    cdf: Annotated[float | None, Query(ge=0, le=1, description="In place of `s`: its lower tail.")] = None,
    sf: Annotated[float | None, Query(ge=0, le=1, description="In place of `s`: its upper tail.")] = None,
) -> models.SumOfSquares:
    """The exact null distribution of the CRPS test's statistic, a sum of n squared uniforms.

    Give `s` for the tails and the density there, or `cdf` or `sf` for a quantile.
    """
    return tests.sum_of_squares(n, s, cdf, sf)
