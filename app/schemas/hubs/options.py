"""What callers can ask of a hub: an evaluation, weights, an ensemble or a back-test."""

import csv
import re
from datetime import date
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from app.schemas.base import WHOLE, Flag, Id, Input, Levels, Number, Seed, Text, refuse
from app.schemas.settings import TestName

Scheme = Literal["equal", "inverse_wis", "sa"]
Method = Literal["mean", "median", "linear_pool"]

_CONDITION = re.compile(r"([^=!<>]+)(!=|<=|>=|==?|<|>)([^\r\n]+)")
_CONDITION_HELP = "a condition is a column, one of = != < <= > >=, and a value; = and != take a list, as in horizon=0,1"


class Condition(NamedTuple):
    """One `where` condition, taken apart."""

    column: str
    operator: str
    values: list[str]


def parse_condition(text: str) -> Condition:
    found = _CONDITION.fullmatch(text.strip())
    if not found:
        raise ValueError(_CONDITION_HELP)
    operator = found[2].replace("==", "=")
    values = [value.strip() for value in next(csv.reader([found[3]], skipinitialspace=True))]
    if len(values) > 1 and operator not in {"=", "!="}:
        raise ValueError(_CONDITION_HELP)
    return Condition(found[1].strip(), operator, values)


def _condition(text: str) -> str:
    parse_condition(text)
    return text


def _written_as_day(value: object) -> object:
    """Pydantic alone would read a bare number as seconds since 1970."""
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise ValueError("a date is written as YYYY-MM-DD")


def _distinct(values: list[object]) -> list[object]:
    return list(dict.fromkeys(values))


Day = Annotated[date, BeforeValidator(_written_as_day)]
Conditions = Annotated[list[Annotated[Text, AfterValidator(_condition)]], Field(max_length=50)]
Columns = Annotated[list[Id], Field(max_length=50), AfterValidator(_distinct)]
Intervals = Annotated[list[Annotated[Number, Field(gt=0, le=100)]], Field(max_length=50), AfterValidator(_distinct)]


class ScoringOptions(Input):
    """Which forecasts count, and how one forecast is scored."""

    where: Conditions = []
    """Conditions that must all hold, on a task id, `model_id` or `round_id`: `horizon=0,1,2,3`, `location!=US`,
    `reference_date>=2025-01-01`. `NA` is a missing value."""
    scale: Literal["natural", "log"] = "natural"
    """`log` scores ln(x + `log_offset`). A forecast with a negative value is then refused and named."""
    log_offset: Annotated[Number, Field(ge=0, le=1e100)] = 1.0
    overshoot: Annotated[Number, Field(ge=0, le=100)] = 0.1
    """How far a task's range reaches past its lowest and highest value, as a share of the distance between them."""
    point_mass: Literal["middle", "random"] = "middle"
    """The PIT of an observation that falls on equal quantiles: the middle of the jump, or a random point on it."""
    seed: Seed = 0
    """The seed of `point_mass: random`."""
    date_column: Id | None = None
    """The task id that holds the date of the observation. By default `target_end_date`, `target_date` or `date`."""
    horizon_days: Annotated[int, Field(ge=1, le=366), WHOLE] | None = None
    """For a hub with no such task id: the date is the `origin_date` or `reference_date`, plus this many days for each
    step of `horizon`. It is 7 for weekly horizons."""


class EvaluationOptions(ScoringOptions):
    """How a hub is evaluated. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"where": ["horizon=0,1"], "by": ["location"]}]})

    by: Columns = []
    """Task ids, or `round_id`, to group by. There is a row for each model in each group."""
    as_of: Day | None = None
    """Score against the truth as it stood on this day. By default the newest."""
    baseline: Id | None = None
    """The model that scales relative skill. By default the stored hub's baseline, if it has one."""
    intervals: Intervals = [50, 80, 90, 95]
    """The central intervals, in percent, whose coverage is given."""
    test: TestName = "crps"
    """The test behind `sa`."""
    tests: list[TestName] = ["crps", "chi2"]
    """The tests reported. `test` is always among them."""
    bin_levels: Annotated[Levels, Field(min_length=1, max_length=99)] = [0.05, 0.5, 0.95]
    """The levels that bound the bins of `chi2` and `multinomial`."""
    pit_bins: Annotated[int, Field(ge=2, le=100), WHOLE] = 10
    """The number of equal bins in the PIT histogram."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.tests = list(dict.fromkeys([*self.tests, self.test]))
        self.by = [column for column in self.by if column != "model_id"]
        return self


class Weighting(Input):
    """How a track record becomes weights."""

    scheme: Scheme = "inverse_wis"
    """`inverse_wis` is relative WIS to the power of minus `power`. `sa` is the p-value of the CRPS test at the sample
    size `effective_n`, times information."""
    window: Annotated[int, Field(ge=1, le=100_000), WHOLE] | None = None
    """Use only this many of the hub's latest earlier rounds. By default all."""
    min_rounds: Annotated[int, Field(ge=1, le=100_000), WHOLE] = 2
    """A model with scored forecasts in fewer rounds of the window gets no weight, except under `equal`."""
    by: Columns = []
    """Task ids, such as `location`, that each get their own weights."""
    power: Annotated[Number, Field(gt=0, le=100)] = 1.0
    """For `inverse_wis`. A higher power gives more to the best models."""
    effective_n: Annotated[int, Field(ge=1, le=100_000), WHOLE] | Literal["all"] = 10
    """For `sa`: each model's mean z is tested as if it came from this many independent forecasts. `all` is each
    model's own count, which on real hubs leaves nearly all the weight with one or two models."""
    information: Flag = True
    """For `sa`: multiply by mean information, so that intervals that are too wide do not pay."""


class HistoryOptions(ScoringOptions):
    """What was known at a round."""

    lag_days: Annotated[int, Field(ge=0, le=3_650), WHOLE] = 0
    """How many days before a round's date its forecasts are due. Truth that was published later is not used."""


class _RoundOptions(HistoryOptions):
    round_id: Id | None = None
    """By default the hub's latest round."""
    as_of: Day | None = None
    """The last day whose truth is used, for a round whose id is not a date. By default the round's date, less
    `lag_days`; it cannot be later than that."""


class WeightsOptions(Weighting, _RoundOptions):
    """How the weights of one round are found. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"scheme": "sa", "effective_n": 10, "window": 8}]})


class GivenWeight(Input):
    """A row of hubEnsembles' weights table. Any other field is a task id to which the weight is confined."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[Id, Id | Annotated[int, WHOLE] | None] = Field(init=False)

    model_id: Id
    weight: Annotated[Number, Field(ge=0)]


class EnsembleOptions(Weighting, _RoundOptions):
    """How the ensemble of one round is built. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"method": "median", "scheme": "inverse_wis"}]})

    method: Method = "mean"
    """The weighted mean or median of the members' quantiles, or the quantiles of the mixture of their CDFs."""
    scheme: Scheme = "equal"
    """How the members are weighted from their track records, unless `weights` is given."""
    weights: Annotated[list[GivenWeight], Field(min_length=1)] | None = None
    """Your own weights. They need not sum to 1. A model that is not listed takes no part."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.weights is not None and (self.scheme != "equal" or self.by):
            refuse(self, [(("weights",), "give either weights or a scheme to find them by, not both")])
        return self


class Candidate(Weighting):
    """One way to build the ensemble, for a back-test to try."""

    method: Method = "mean"
    name: Id | None = None
    """What the result calls it. By default the scheme, with the options that differ from their defaults."""

    @model_validator(mode="after")
    def _named(self) -> Self:
        changed = self.model_dump(exclude_defaults=True, exclude={"scheme", "name"})
        options = (f"{key}={'+'.join(value) if key == 'by' else value}" for key, value in changed.items())
        self.name = self.name or " ".join([self.scheme, *options]).lower()[:200]
        return self


class BacktestOptions(HistoryOptions):
    """How schemes are compared on past rounds. Every field has a default."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"candidates": [{"scheme": "equal"}, {"scheme": "inverse_wis", "power": 2}]}]}
    )

    candidates: Annotated[list[Candidate], Field(min_length=1, max_length=24)] = [
        Candidate(scheme="equal"),
        Candidate(scheme="inverse_wis"),
        Candidate(scheme="sa"),
    ]
    """The first is the one that the others are measured against."""
    first_round: Id | None = None
    """The first round that is scored. Earlier rounds still count as track record."""
    last_round: Id | None = None
    as_of: Day | None = None
    """Score the ensembles against the truth as it stood on this day. By default the newest."""
    intervals: Intervals = [50, 80, 90, 95]
    """The central intervals, in percent, whose coverage is given."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [candidate.name for candidate in self.candidates]
        repeats = [index for index, name in enumerate(names) if name in names[:index]]
        refuse(self, ((("candidates", index), f"the candidate {names[index]} is listed twice") for index in repeats))
        return self


AnyOptions = EvaluationOptions | WeightsOptions | EnsembleOptions | BacktestOptions
