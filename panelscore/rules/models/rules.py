"""Requests and answers of the scoring rules, and of the tests on whole distributions."""

from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from panelscore.models.accuracy import Diagnostics, TestName, TestResult
from panelscore.models.base import WHOLE, Input, Levels, Notice, Output, refuse
from panelscore.models.distributions import Amount, Distribution, Interval, Probability, require_one

Case = TypeVar("Case", bound=Input)
_Events = Annotated[int, Field(ge=0, le=10**15), WHOLE]

_NORMAL: dict[str, Any] = {"family": "normal", "mean": 0, "sd": 1}
_UNIFORM: dict[str, Any] = {"family": "uniform", "lower": 0, "upper": 1}
_CRPS_CASES = [{"forecast": _NORMAL, "realization": 0.5}, {"forecast": _UNIFORM | {"upper": 0.7}, "truth": _UNIFORM}]
_INTERVAL_CASES = [
    {"lower": 8, "upper": 15, "coverage": 0.9, "realization": 16},
    {"lower": 0.05, "upper": 0.95, "coverage": 0.9, "truth": _UNIFORM},
]
_SCALE_INVARIANT_CASES = [{"pit": 0.9}, {"forecast": _NORMAL, "realization": 0.5}]
_QUADRATIC_CASE = {"bins": [{"probability": p, "assessed": 100, "occurred": n} for p, n in ((0.25, 20), (0.75, 90))]}


def _examples(*examples: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(examples)})


def _coverage(share: float) -> float:
    if not 0 <= share <= 0.999998:
        hint = f"; write {share:g}% as {share / 100:g}" if 1 < share < 100 else ""
        raise ValueError(f"coverage is a probability from 0 to 0.999998{hint}")
    return share


class _Judged(Input):
    realization: Amount | None = None
    """What happened."""
    truth: Distribution | None = None
    """In place of `realization`: the distribution that it is drawn from. The score is then the expected one."""

    @model_validator(mode="after")
    def _one_outcome(self) -> Self:
        require_one(self, "realization", "truth")
        return self


class CrpsCase(_Judged):
    """A forecast, and a realization or a true distribution."""

    model_config = _examples(*_CRPS_CASES)

    forecast: Distribution


class IntervalCase(_Judged, Interval):
    """A central interval, and a realization or a true distribution."""

    model_config = _examples(*_INTERVAL_CASES)

    coverage: Annotated[Amount, AfterValidator(_coverage), Field(json_schema_extra={"minimum": 0, "maximum": 0.999998})]
    """The probability claimed for the interval, 1 - alpha."""


class ScaleInvariantCase(Input):
    """A PIT value, or the forecast and realization that give one."""

    model_config = _examples(*_SCALE_INVARIANT_CASES)

    pit: Probability | None = None
    """The forecast's CDF at the realization."""
    forecast: Distribution | None = None
    realization: Amount | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        require_one(self, "pit", "forecast")
        if (self.forecast is None) != (self.realization is None):
            refuse(self, [(("realization",), "a forecast needs a realization, and a PIT value takes none")])
        return self


class EventBin(Input):
    """The events that were given one probability."""

    probability: Probability
    assessed: _Events
    """How many events were given it."""
    occurred: _Events
    """How many of those occurred."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.occurred > self.assessed:
            refuse(self, [(("occurred",), f"{self.occurred} events cannot occur out of {self.assessed} assessed")])
        return self


class QuadraticCase(Input):
    """One forecaster's probabilities for events, and how often the events occurred."""

    model_config = _examples(_QUADRATIC_CASE)

    bins: list[EventBin]

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not any(each.assessed for each in self.bins):
            refuse(self, [(("bins",), "at least one event must be assessed")])
        return self


class _Cases(Input, Generic[Case]):
    """Many cases in one request."""

    cases: Annotated[list[Case], Field(min_length=1)]


class CrpsBatch(_Cases[CrpsCase]):
    model_config = _examples({"cases": _CRPS_CASES})


class IntervalBatch(_Cases[IntervalCase]):
    model_config = _examples({"cases": _INTERVAL_CASES})


class ScaleInvariantBatch(_Cases[ScaleInvariantCase]):
    model_config = _examples({"cases": _SCALE_INVARIANT_CASES})


class QuadraticBatch(_Cases[QuadraticCase]):
    model_config = _examples({"cases": [_QUADRATIC_CASE]})


class RuleScore(Output):
    score: float
    """In the unit of the forecast. Lower is better."""


class ScaleInvariantScore(Output):
    score: float
    """1/3 - PIT + PIT^2, from 1/12 (best) to 1/3."""
    pit: float
    """The forecast's CDF at the realization; on a point mass, the middle of the jump."""
    z: float
    """4 score - 1/3, the term that the CRPS test sums."""
    p_value: float
    """The probability that an accurate forecaster scores higher on one item."""


class QuadraticScore(Output):
    score: float
    """The mean quadratic score, from -1 to 1 (best). It is `refinement` minus `calibration`."""
    calibration: float
    """What is lost because the probabilities differ from the frequencies. 0 is best."""
    refinement: float
    """The score if each probability were its bin's frequency, from 0.5 to 1 (best)."""
    brier_score: float
    """The mean squared error of the probabilities, (1 - score) / 2."""


class RuleScores(Output):
    """One result for each case, in order."""

    results: list[RuleScore]


class ScaleInvariantScores(Output):
    """One result for each case, in order."""

    results: list[ScaleInvariantScore]


class QuadraticScores(Output):
    """One result for each case, in order."""

    results: list[QuadraticScore]


class ScaleInvariantNull(Output):
    """The distribution of the scale-invariant CRPS when the forecast is the true distribution."""

    cdf: float
    pdf: float | None
    """Null at 1/12, where the density is infinite."""
    mean: float
    second_moment: float
    variance: float
    warnings: list[Notice]


class SumOfSquares(Output):
    """The distribution of a sum of n squared uniforms at one point."""

    n: int
    s: float
    cdf: float
    sf: float
    """The upper tail, 1 - cdf, which is the CRPS test's p-value. It is 0 below 5e-324."""
    log10_cdf: float | None
    log10_sf: float | None
    """Holds the upper tail where `sf` underflows."""
    pdf: float | None
    warnings: list[Notice]


class RealizedForecast(Input):
    """A forecast and what happened."""

    forecast: Distribution
    realization: Amount


class AccuracyRequest(Input):
    """Rows to test, one for each forecaster, as `pit` or as `forecasts`. Rows may differ in length."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"pit": [[0.12, 0.55, 0.71, 0.38], [0.01, 0.99, 0.97]], "tests": ["crps", "ks"]},
                {"forecasts": [[{"forecast": {"family": "normal", "mean": 10, "sd": 2}, "realization": 13.1}]]},
            ]
        }
    )

    pit: Annotated[list[Annotated[list[Probability], Field(min_length=1)]], Field(min_length=1)] | None = None
    """Each forecast's CDF at its realization."""
    forecasts: Annotated[list[Annotated[list[RealizedForecast], Field(min_length=1)]], Field(min_length=1)] | None = (
        None
    )
    """Forecasts with their realizations."""
    tests: list[TestName] = Field(default=["crps", "chi2"], min_length=1)
    quantile_levels: Levels = Field(default=[0.05, 0.5, 0.95], min_length=1)
    """The edges of the bins of `chi2` and `multinomial`. A PIT equal to a level is in the bin below it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        require_one(self, "pit", "forecasts")
        self.tests = list(dict.fromkeys(self.tests))
        return self


class RowsNotice(Notice):
    """A warning about some rows."""

    rows: list[int]
    """Their positions in the request, from 0."""


class AccuracyResults(Output):
    """Each list but `warnings` has one entry for each row of the request."""

    results: list[dict[str, TestResult]]
    """The outcome of each test, by its name."""
    diagnostics: list[Diagnostics]
    pit: list[list[float]] | None
    """The PIT values of `forecasts`. Null if the request gave its own."""
    warnings: list[RowsNotice]
