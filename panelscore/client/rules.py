"""Scoring rules and tests of statistical accuracy, without a panel."""

from collections.abc import Sequence
from typing import Any

from panelscore.client.transport import Json, Model, Resource, path
from panelscore.models.distributions import Distribution
from panelscore.rules.models import rules as models


class Rules(Resource):
    """A distribution is a model or a dict such as `{"family": "normal", "mean": 0, "sd": 1}`."""

    def crps(
        self,
        forecast: Distribution | Json,
        realization: float | None = None,
        *,
        truth: Distribution | Json | None = None,
    ) -> float:
        """The CRPS at a realization, or its expectation under a true distribution."""
        return self._post(
            models.RuleScore, "rules", "crps", forecast=forecast, realization=realization, truth=truth
        ).score

    def crps_batch(self, cases: Sequence[models.CrpsCase | Json]) -> list[float]:
        return [result.score for result in self._post(models.RuleScores, "rules", "crps", "batch", cases=cases).results]

    def interval_score(
        self,
        lower: float,
        upper: float,
        realization: float | None = None,
        *,
        coverage: float,
        truth: Distribution | Json | None = None,
    ) -> float:
        """The score of a central interval at a realization, or its expectation under a true distribution."""
        body = {"lower": lower, "upper": upper, "coverage": coverage, "realization": realization, "truth": truth}
        return self._post(models.RuleScore, "rules", "interval-score", **body).score

    def interval_score_batch(self, cases: Sequence[models.IntervalCase | Json]) -> list[float]:
        answer = self._post(models.RuleScores, "rules", "interval-score", "batch", cases=cases)
        return [result.score for result in answer.results]

    def scale_invariant_crps(
        self, forecast: Distribution | Json | None = None, realization: float | None = None, *, pit: float | None = None
    ) -> models.ScaleInvariantScore:
        """Of a forecast and its realization, or of a PIT value."""
        body = {"forecast": forecast, "realization": realization, "pit": pit}
        return self._post(models.ScaleInvariantScore, "rules", "scale-invariant-crps", **body)

    def scale_invariant_crps_batch(
        self, cases: Sequence[models.ScaleInvariantCase | Json]
    ) -> list[models.ScaleInvariantScore]:
        return self._post(models.ScaleInvariantScores, "rules", "scale-invariant-crps", "batch", cases=cases).results

    def scale_invariant_crps_null(self, score: float) -> models.ScaleInvariantNull:
        """The null CDF and density at a score, and the moments."""
        url = path("rules", "scale-invariant-crps", "null")
        return self._transport.call(models.ScaleInvariantNull, "GET", url, params={"score": score})

    def quadratic(self, bins: Sequence[models.EventBin | Json]) -> models.QuadraticScore:
        """The quadratic score of binned event forecasts, with its parts."""
        return self._post(models.QuadraticScore, "rules", "quadratic", bins=bins)

    def quadratic_batch(self, cases: Sequence[models.QuadraticCase | Json]) -> list[models.QuadraticScore]:
        return self._post(models.QuadraticScores, "rules", "quadratic", "batch", cases=cases).results

    def tests(
        self,
        pit: Sequence[Sequence[float]] | None = None,
        *,
        forecasts: Sequence[Sequence[models.RealizedForecast | Json]] | None = None,
        tests: Sequence[str] | None = None,
        quantile_levels: Sequence[float] | None = None,
    ) -> models.AccuracyResults:
        """Test rows of PIT values, or of forecasts with their realizations, for statistical accuracy."""
        body = {"pit": pit, "forecasts": forecasts, "tests": tests, "quantile_levels": quantile_levels}
        return self._post(models.AccuracyResults, "tests", **body)

    def _post(self, model: type[Model], *segments: str, **fields: Any) -> Model:
        body = {name: value for name, value in fields.items() if value is not None}
        return self._transport.call(model, "POST", path(*segments), json=body)
