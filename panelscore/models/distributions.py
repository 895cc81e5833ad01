"""Whole distributions, as an answer, a forecast or the truth."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import accumulate, pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from panelscore.models.base import Input, Levels, Location, Number, refuse
from panelscore.scoring.interpolation.whole import END_SCORE, Outline
from panelscore.wording import level_name, number

_LARGEST = 1e300
_SCORES = (-END_SCORE, 0.0, END_SCORE)
# Probabilities that were rounded to a few decimals do not sum to exactly 1.
_SUM_TOLERANCE = 0.02 + 1e-12
# Values that a distribution's item must allow: the place, the value, and whether the distribution only starts there.
Landmarks = list[tuple[Location, float, bool]]


def _moderate(value: float) -> float:
    if abs(value) > _LARGEST:
        raise ValueError("a value must be between -1e300 and 1e300; use larger units")
    return value


# With this bound, and those of the lognormal, no score or expectation can overflow.
Amount = Annotated[
    Number, AfterValidator(_moderate), Field(json_schema_extra={"minimum": -_LARGEST, "maximum": _LARGEST})
]
Probability = Annotated[Number, Field(ge=0, le=1)]


class Interval(Input):
    lower: Amount
    upper: Amount

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.upper < self.lower:
            refuse(self, [(("upper",), f"upper, {number(self.upper)}, is below lower, {number(self.lower)}")])
        return self


class UniformDistribution(Interval):
    """Uniform from `lower` to `upper`. With equal ends it is a point."""

    family: Literal["uniform"]

    def landmarks(self) -> Landmarks:
        return [(("lower",), self.lower, True), (("upper",), self.upper, False)]

    def outline(self) -> Outline:
        return Outline([self.lower, self.upper], [0.0, 1.0])


class PointDistribution(Input):
    """All probability on one value."""

    family: Literal["point"]
    value: Amount

    def landmarks(self) -> Landmarks:
        return [(("value",), self.value, False)]

    def outline(self) -> Outline:
        return Outline([self.value, self.value], [0.0, 1.0], scale="axis")


class NormalDistribution(Input):
    """A normal distribution."""

    family: Literal["normal"]
    mean: Amount
    sd: Annotated[Number, Field(gt=0, json_schema_extra={"maximum": _LARGEST}), AfterValidator(_moderate)]
    """The standard deviation."""

    def landmarks(self) -> Landmarks:
        return [(("mean",), self.mean, False)]

    def outline(self) -> Outline:
        return Outline([self.mean + self.sd * score for score in _SCORES], _SCORES, normal=True)


class LognormalDistribution(Input):
    """A quantity whose natural log is normal."""

    family: Literal["lognormal"]
    mu: Annotated[Number, Field(ge=-100, le=100)]
    """The mean of ln x."""
    sigma: Annotated[Number, Field(gt=0, le=20)]
    """The standard deviation of ln x."""

    def landmarks(self) -> Landmarks:
        return [(("mu",), math.exp(self.mu), False)]

    def outline(self) -> Outline:
        return Outline([self.mu + self.sigma * score for score in _SCORES], _SCORES, normal=True, scale="log")


class QuantileDistribution(Input):
    """A CDF that is linear between quantiles, as an expert's answer is. Equal neighbours are a point mass."""

    family: Literal["quantiles"]
    levels: Annotated[Levels, Field(min_length=1)]
    """Rising probabilities, such as 0.05, 0.5 and 0.95."""
    values: list[Amount]
    """The quantile at each level."""
    lower: Amount | None = None
    """Where the CDF starts. By default below the first value by a tenth of the distance to the last."""
    upper: Amount | None = None
    """Where the CDF reaches 1. By default as far above the last value."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.values) != len(self.levels):
            refuse(self, [(("values",), f"there are {len(self.values)} values for {len(self.levels)} levels")])
        places = [("lower",), *(("values", index) for index in range(len(self.values))), ("upper",)]
        names = ["lower end", *(f"{level_name(level)} value" for level in self.levels), "upper end"]
        given = zip(places, names, [self.lower, *self.values, self.upper], strict=True)
        refuse(
            self,
            (
                (place, f"the {name} {number(value)} is below the {previous_name} {number(previous)}")
                for (_, previous_name, previous), (place, name, value) in pairwise(given)
                if previous is not None and value is not None and value < previous
            ),
        )
        return self

    def knots(self) -> list[float]:
        """The values between the two ends. The realization has no part in them, or the score would not be proper."""
        margin = 0.1 * (self.values[-1] - self.values[0])
        start = self.values[0] - margin if self.lower is None else self.lower
        return [start, *self.values, self.values[-1] + margin if self.upper is None else self.upper]

    def landmarks(self) -> Landmarks:
        values: Landmarks = [(("values", index), value, False) for index, value in enumerate(self.values)]
        ends = (("lower", self.lower), ("upper", self.upper))
        return values + [((name,), end, name == "lower") for name, end in ends if end is not None]

    def outline(self) -> Outline:
        return Outline(self.knots(), [0.0, *self.levels, 1.0])


class Histogram(Input):
    """A probability for each bin, spread evenly over it on the item's axis."""

    family: Literal["histogram"]
    edges: list[Amount | None]
    """Rising, and one more than there are bins. An outer edge of null is open: that bin ends with the item's range."""
    probabilities: Annotated[list[Probability], Field(min_length=1)]
    """They sum to 1, within 0.02."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        edges, bins = self.edges, len(self.probabilities)
        if len(edges) != bins + 1:
            raise ValueError(f"there are {len(edges)} edges for {bins} probabilities; a histogram has one edge more")
        if None in edges[1:-1] or edges == [None, None]:
            raise ValueError("only the first and the last edge can be null, and one edge must be a number")
        for lower, upper in pairwise(edges):
            if lower is not None and upper is not None and upper <= lower:
                raise ValueError(f"the edges must rise, but {number(upper)} follows {number(lower)}")
        if objection := sum_objection(self.probabilities):
            raise ValueError(objection)
        return self

    def landmarks(self) -> Landmarks:
        """The outer edges of the bins that have probability."""
        used = [index for index, probability in enumerate(self.probabilities) if probability]
        ends = {used[0]: True, used[-1]: True} | {used[0] + 1: False, used[-1] + 1: False}
        return [(("edges", at), edge, start) for at, start in ends.items() if (edge := self.edges[at]) is not None]

    def outline(self) -> Outline:
        """Without the empty bins at its ends, and scaled to 1."""
        used = [index for index, probability in enumerate(self.probabilities) if probability]
        sums = list(accumulate(self.probabilities[used[0] : used[-1] + 1], initial=0.0))
        edges = [(math.inf if at else -math.inf) if edge is None else edge for at, edge in enumerate(self.edges)]
        return Outline(edges[used[0] : used[-1] + 2], [part / sums[-1] for part in sums], scale="axis")


def sum_objection(probabilities: list[float]) -> str | None:
    """Why these cannot be the probabilities of all outcomes, if they cannot."""
    total = math.fsum(probabilities)
    return f"the probabilities sum to {total:.6g}, not to 1" if abs(total - 1) > _SUM_TOLERANCE else None


_FAMILIES: dict[str, type[Input]] = {
    "uniform": UniformDistribution,
    "point": PointDistribution,
    "normal": NormalDistribution,
    "lognormal": LognormalDistribution,
    "quantiles": QuantileDistribution,
}


def _by_family(families: Mapping[str, type[Input]], data: object) -> object:
    """Left to itself pydantic puts the family's name in the location of a fault, which is then no JSON pointer."""
    if isinstance(data, Input):
        return data
    family = data.get("family") if isinstance(data, dict) else None
    if not isinstance(family, str) or family not in families:
        raise ValueError(f"a distribution needs a family, one of {', '.join(families)}")
    return families[family].model_validate(data)


_Whole = UniformDistribution | PointDistribution | NormalDistribution | LognormalDistribution | QuantileDistribution
Distribution = Annotated[_Whole, Field(discriminator="family"), BeforeValidator(partial(_by_family, _FAMILIES))]
# An answer to a quantity can also be a histogram, whose open bins need the item's range.
Curve = _Whole | Histogram
read_curve = partial(_by_family, _FAMILIES | {"histogram": Histogram})


def require_one(model: Input, first: str, second: str) -> None:
    """Refuse a model that has both of two fields, or neither."""
    given = [getattr(model, field) is not None for field in (first, second)]
    if all(given):
        refuse(model, [((second,), f"give {first} or {second}, not both")])
    if not any(given):
        refuse(model, [((first,), f"give {first} or {second}")])
