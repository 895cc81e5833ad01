"""A planned study, and the size and the power of the tests in it."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from panelscore.models.accuracy import InterpolationName, TestName
from panelscore.models.base import WHOLE, Input, Levels, Notice, Number, Output, Seed, one_of, refuse
from panelscore.scoring.power import BELIEFS
from panelscore.scoring.sa_tests import SA_TESTS

if TYPE_CHECKING:
    BeliefName = str
else:
    BeliefName = one_of(BELIEFS, "description")

_OF_QUANTITIES = ("quantile_levels", "interpolation", "overshoot", "belief")


class PowerRequest(Input):
    """A study that is being planned. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"items": [10, 20], "trials": 1000}]})

    items: Annotated[
        list[Annotated[int, Field(ge=1, le=1_000), WHOLE]],
        Field(min_length=1, max_length=50),
        BeforeValidator(lambda given: [given] if isinstance(given, int | float) else given),
    ] = [10, 20, 40]
    """The numbers of calibration items to try."""
    kind: Literal["quantity", "event"] = "quantity"
    """What the items are."""
    tests: Annotated[list[TestName], Field(min_length=1)] = list(SA_TESTS)
    """The tests to try. Events have only `crps`."""
    quantile_levels: Annotated[Levels, Field(min_length=2)] = [0.05, 0.5, 0.95]
    """The levels of the quantiles that are asked for."""
    interpolation: InterpolationName = "linear"
    """An expert's distribution between and beyond the quantiles."""
    overshoot: Annotated[Number, Field(ge=1e-6, le=100)] = 0.1
    """How far an item's range reaches past the answer and the realization, as a share of their span."""
    belief: BeliefName = "normal"
    """The shape of the distribution that realizations are drawn from, and that the experts have in mind."""
    significance: Annotated[Number, Field(gt=0, le=0.5)] = 0.05
    """A p-value below this rejects."""
    trials: Annotated[int, Field(ge=100, le=100_000), WHOLE] = 10_000
    """The number of simulated studies."""
    seed: Seed = 0
    """The seed of the simulation."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        vars(self).update(items=sorted(set(self.items)), tests=list(dict.fromkeys(self.tests)))
        if self.kind == "event":
            unused = [name for name in _OF_QUANTITIES if vars(self)[name] != PowerRequest.model_fields[name].default]
            refuse(self, (((name,), "this applies only to quantities") for name in unused))
            refuse(self, [(("tests",), "only crps can test events")] * ("crps" not in self.tests))
            vars(self)["tests"] = ["crps"]
        return self


class PowerRow(Output):
    """How often one test rejects, at one number of items."""

    test: str
    """A test of statistical accuracy, or the code of a warning."""
    items: int
    size: float
    """The share of accurate experts that it rejects, which should be at most `significance`."""
    power: dict[str, float]
    """The share that it rejects of experts who are `overconfident` (half the right width), `underconfident` (twice),
    `biased` (by 0.75 standard deviations) or `biased_underconfident` (by 1, at twice the width). For events the same
    numbers act on the log odds."""


class PowerData(Output):
    """The size and the power of each test and warning."""

    settings: PowerRequest
    rows: list[PowerRow]
    items_needed: dict[str, dict[str, int | None]]
    """For each test and fault, the fewest of `items` that give a power of 0.8. Null if none does."""
    standard_error: float
    """The most that the standard error of a share can be."""
    warnings: list[Notice]
