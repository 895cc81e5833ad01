"""What callers can ask of a hub: an evaluation, weights, an ensemble or a back-test.

A request for background work has the same options, and a `kind`.
"""

import re
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from panelscore.errors import InvalidInputError
from panelscore.hub.messages import bad_option
from panelscore.hub.output_types import METHODS, OUTPUT_TYPES, OutputType
from panelscore.hub.rounds import as_day, earlier_rounds, known_round
from panelscore.models.accuracy import TestName
from panelscore.models.base import WHOLE, Flag, Id, Input, Levels, Name, Number, Seed, one_of, refuse, same_field
from panelscore.models.conditions import Conditions
from panelscore.scoring.hub.schemes import SCHEMES
from panelscore.wording import listing


def _written_as_day(value: object) -> object:
    """Pydantic alone would read a bare number as seconds since 1970."""
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise ValueError("a date is written as YYYY-MM-DD")


def _distinct(values: list[object]) -> list[object]:
    return list(dict.fromkeys(values))


def as_pairs(value: object) -> object:
    return [f"{old}={new}" for old, new in value.items()] if isinstance(value, Mapping) else value


def _pair(text: str) -> str:
    old, _, new = text.partition("=")
    if not (old.strip() and new.strip() and text.isprintable()):
        raise ValueError("give HEADER=MEANING, such as geo_value=location")
    return text


def renames(pairs: list[str]) -> dict[str, str]:
    """`rename_columns` as the new name of each header."""
    return {old.strip(): new.strip() for old, _, new in (pair.partition("=") for pair in pairs)}


def _methods(text: str) -> dict[str, str]:
    parts = [part.strip().rpartition("=") for part in text.split(",")]
    methods = {name or ALL: method for name, _, method in parts}
    if len(methods) < len(parts) or methods.keys() - {ALL, *OUTPUT_TYPES} or set(methods.values()) - METHODS.keys():
        raise ValueError(f"give one of {', '.join(METHODS)}, or one for each output type, as in quantile=median")
    return methods


def _as_one_text(value: object) -> object:
    """From `median,pmf=mean`, a list of such texts, or a mapping."""
    texts = as_pairs([value] if isinstance(value, str) else value)
    if not isinstance(texts, list | tuple):
        return value
    methods = _methods(",".join(map(str, texts)))
    return methods[ALL] if list(methods) == [ALL] else ",".join(map("=".join, methods.items()))


ALL = "all"

if TYPE_CHECKING:
    OutputTypeName = str
    SchemeName = str
    MethodName = str
    Methods = str
else:
    OutputTypeName, SchemeName, MethodName = one_of(OUTPUT_TYPES), one_of(SCHEMES, "description"), one_of(METHODS)
    _PAIR = f"({'|'.join([*OUTPUT_TYPES, ALL])})=({'|'.join(METHODS)})"
    _ByType = Annotated[str, Field(pattern=f"^{_PAIR}(,{_PAIR})*$")]
    Methods = Annotated[Literal[tuple(METHODS)] | _ByType, *get_args(MethodName)[1:], BeforeValidator(_as_one_text)]

Interpolation = Literal["linear", "normal"]
Renames = Annotated[list[Annotated[Name, AfterValidator(_pair)]], Field(max_length=100), BeforeValidator(as_pairs)]
Day = Annotated[date, BeforeValidator(_written_as_day)]
TaskIds = Annotated[list[Id], Field(max_length=50), AfterValidator(_distinct)]
Intervals = Annotated[list[Annotated[Number, Field(gt=0, le=100)]], Field(max_length=50), AfterValidator(_distinct)]


class ReadingOptions(Input):
    """What a hub's files mean, where they do not say."""

    date_column: Id | None = None
    """The task id that holds the date of the observation. By default `target_end_date`, `target_date` or `date`."""
    horizon_days: Annotated[int, Field(ge=1, le=366), WHOLE] | None = None
    """For a hub with no such task id: the date is the `origin_date` or `reference_date`, plus this many days for each
    step of `horizon`. It is 7 for weekly horizons."""
    date_offset_days: Annotated[int, Field(ge=-366, le=366), WHOLE] = 0
    """Days to add to a date that is worked out from origin and horizon. It is -1 for a Sunday origin and weeks that
    end on Saturday."""
    rename_columns: Renames = []
    """What headers mean, each as `HEADER=MEANING`, such as `geo_value=location`. In target data, a column that is given
    a target's name holds that target: `flu=wk flu hosp`."""
    categories: Annotated[list[Id], Field(max_length=2_000), AfterValidator(_distinct)] = []
    """The categories of an ordinal pmf, from lowest to highest. By default the order in tasks.json."""


class ScoringOptions(ReadingOptions):
    """Which forecasts count, and how one forecast is scored."""

    # Whether it weighs or pools the models, for which it needs earlier versions of the truth and the ids of samples.
    combines: ClassVar[bool] = False

    output_type: OutputTypeName | None = None
    """The kind of forecasts to work on. By default quantiles if the hub has any, and else its only type."""
    where: Conditions = []
    """Conditions that must all hold, on a task id, `model_id` or `round_id`: `horizon=0,1,2,3`, `location!=US`,
    `reference_date>=2025-01-01`. `NA` is a missing value."""
    members: Literal["all", "designated"] = "all"
    """Which models count: all, or those that `model-metadata` marks as designated."""
    pool_targets: Flag = False
    """Pool several targets, and do not keep them apart. That makes sense only if they have the same unit."""
    strict: Flag = False
    """Refuse a hub with a flaw, and do not pass over the file, row or forecast that has it."""
    scale: Literal["natural", "log"] = "natural"
    """`log` scores ln(x + `log_offset`). A forecast with a negative value is then refused and named."""
    log_offset: Annotated[Number, Field(ge=0, le=1e100)] = 1.0
    """What is added to a value before its logarithm is taken."""
    overshoot: Annotated[Number, Field(ge=0, le=100)] = 0.1
    """How far a task's range reaches past its lowest and highest value, as a share of the distance between them."""
    point_mass: Literal["middle", "random"] = "middle"
    """The PIT of an observation that falls on equal quantiles: the middle of the jump, or a random point on it."""
    seed: Seed = 0
    """The seed of `point_mass: random`, of the intervals of skill, and of the draw for a pool of samples."""

    @property
    def needs_truth(self) -> bool:
        return True

    @property
    def output_types(self) -> list[str]:
        """Those that are asked for by name."""
        return list(OUTPUT_TYPES) if self.output_type == ALL else [self.output_type] if self.output_type else []

    def rounds_in_reach(self, rounds: list[str]) -> list[str]:
        """Those of the hub's rounds that can bear on the result."""
        return rounds


class EvaluationOptions(ScoringOptions):
    """How a hub is evaluated. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"where": ["horizon=0,1"], "by": ["location"]}]})

    by: TaskIds = []
    """Task ids, or `round_id`, to group by. There is a row for each model in each group. Several targets are always
    kept apart, unless `pool_targets` is set."""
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
    min_share: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """The share of the tasks that a model must have forecast to get a rank. It changes no score."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.tests = list(dict.fromkeys([*self.tests, self.test]))
        self.by = [column for column in self.by if column != "model_id"]
        return self


class SchemeOptions(Input):
    """How a track record becomes weights."""

    scheme: SchemeName = "inverse_wis"
    """How the members are weighted."""
    window: Annotated[int, Field(ge=1, le=100_000), WHOLE] | None = None
    """Use only this many of the hub's latest earlier rounds. By default all."""
    min_rounds: Annotated[int, Field(ge=1, le=100_000), WHOLE] = 2
    """Under `inverse_wis` and `sa`, a model with scored forecasts in fewer rounds of the window gets no weight."""
    by: TaskIds = []
    """Task ids, such as `location`, that each get their own weights. Targets do, unless `pool_targets`."""
    power: Annotated[Number, Field(gt=0, le=100)] = 1.0
    """For `inverse_wis`: a higher power gives more to the best models."""
    effective_n: Annotated[int, Field(ge=1, le=100_000), WHOLE] | Literal["all"] = 10
    """For `sa`: each model's mean z is tested as if it came from this many independent forecasts. `all` is each
    model's own count, which on real hubs leaves nearly all the weight with one or two models."""
    information: Flag = True
    """For `sa`: multiply by mean information, so that intervals that are too wide do not pay."""


class HistoryOptions(ScoringOptions):
    """What was known at a round."""

    combines = True

    lag_days: Annotated[int, Field(ge=0, le=3_650), WHOLE] = 0
    """How many days before a round's date its forecasts are due. Truth that was published later is not used."""
    complete: Flag = False
    """In each round, only the members that gave every task which tasks.json requires, or without it every task that
    most members gave."""


class _OneRound(HistoryOptions):
    round_id: Id | None = None
    """The round to work on. By default the hub's latest."""
    as_of: Day | None = None
    """The last day whose truth is used, for a round whose id is not a date. By default the round's date, less
    `lag_days`; it cannot be later than that."""


class RoundOptions(SchemeOptions, _OneRound):
    """What the weights and the ensemble of one round share."""

    @property
    def needs_truth(self) -> bool:
        return SCHEMES[self.scheme].learns

    def chosen_round(self, rounds: list[str]) -> str:
        return known_round(rounds, self.round_id, "round_id")

    def rounds_in_reach(self, rounds: list[str]) -> list[str]:
        return [*earlier_rounds(rounds, round_id := self.chosen_round(rounds), self.window), round_id]


class WeightsOptions(RoundOptions):
    """How the weights of one round are found. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"scheme": "sa", "effective_n": 10, "window": 8}]})

    def chosen_round(self, rounds: list[str]) -> str:
        """Weights can also be asked for a round whose forecasts are yet to come."""
        if self.round_id and bool(as_day(self.round_id)) == bool(as_day(rounds[-1])):
            return self.round_id
        return super().chosen_round(rounds)


class GivenWeight(Input):
    """A row of hubEnsembles' weights table. Any other field is a task id to which the weight is confined."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[Id, Id | Annotated[int, WHOLE] | None] = Field(init=False)

    model_id: Id
    weight: Annotated[Number, Field(ge=0)]


class EnsembleOptions(RoundOptions):
    """How the ensemble of one round is built. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"method": "median", "scheme": "inverse_wis"}]})

    output_type: OutputTypeName | Literal["all"] | None = None
    """The kind of forecasts to combine, or `all` of them in one file. By default quantiles if the hub has any, and
    else its only type."""
    method: Methods = "mean"
    """The weighted mean or median of the members' values, or the mixture of their CDFs. It may be given by output
    type, as `quantile=median,pmf=mean`, where `all` stands for the other types."""
    interpolation: Interpolation = "linear"
    """For `linear_pool`, a member's CDF: straight to the ends of the task's range, or with normal tails of its own."""
    rounding: Literal["none", "nearest", "outward"] | None = None
    """To whole numbers, where `outward` is down below the level 0.5 and else up. Probabilities are never rounded. By
    default `nearest` where tasks.json asks for integers."""
    min_members: Annotated[int, Field(ge=1, le=100_000), WHOLE] = 1
    """Refuse an ensemble that has fewer members on any task."""
    model_id: Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_+.-]*$", max_length=100)] | None = None
    """The ensemble's own name, for its file `<round_id>-<model_id>`. A model of that name is no member."""
    scheme: SchemeName = "equal"
    """How the members are weighted from their track records, unless `weights` has your own."""
    weights: Annotated[list[GivenWeight], Field(min_length=1)] | None = None
    """Your own weights. They need not sum to 1. A model that is not listed takes no part. A list of model ids, or of
    rows of which none has a `weight`, is a list of members. These have equal weights, or those of the `scheme`."""
    n_samples: Annotated[int, Field(ge=1, le=1_000_000), WHOLE] | None = None
    """How many samples a pool of samples has for each task. By default as many as the members allow."""

    @field_validator("weights", mode="before")
    @classmethod
    def _members_as_weights(cls, given: object) -> object:
        if not isinstance(given, list | tuple):
            return given
        rows = [{"model_id": row} if isinstance(row, str) else row for row in given]
        if all(isinstance(row, dict) and "weight" not in row for row in rows):
            return [row | {"weight": 1.0} for row in rows]
        return given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = self.weights or []
        is_list = {row.weight for row in given} - {0} == {1} and not any(row.model_extra for row in given)
        if given and (self.by if self.scheme == "equal" else not is_list):
            cause = "give either weights or a scheme to find them by, not both; a scheme takes a list of members"
            refuse(self, [(("weights",), cause)])
        return self

    @property
    def has_own_weights(self) -> bool:
        return self.weights is not None and self.scheme == "equal"

    @property
    def methods(self) -> dict[str, str]:
        """By output type, and under `all` that of the others."""
        return {ALL: "mean"} | _methods(self.method)

    def method_for(self, output_type: OutputType) -> str:
        return self.methods.get(output_type.name, self.methods[ALL])

    def rounds_in_reach(self, rounds: list[str]) -> list[str]:
        return super().rounds_in_reach(rounds) if self.needs_truth else [self.chosen_round(rounds)]


class Candidate(SchemeOptions):
    """One way to build the ensemble, for a back-test to try."""

    method: MethodName = "mean"
    """The weighted mean or median of the members' quantiles, or the quantiles of the mixture of their CDFs."""
    interpolation: Interpolation = same_field(EnsembleOptions, "interpolation")
    name: Id | None = None
    """What the result calls it. By default the scheme, with the options that differ from their defaults."""

    @model_validator(mode="before")
    @classmethod
    def _scheme_alone(cls, given: object) -> object:
        return {"scheme": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _named(self) -> Self:
        changed = self.model_dump(exclude_defaults=True, exclude={"scheme", "name"})
        options = (f"{key}={'+'.join(value) if key == 'by' else value}" for key, value in changed.items())
        self.name = self.name or " ".join([self.scheme, *options]).lower()[:200]
        return self


def _as_released(schema: dict[str, Any]) -> None:
    """The default candidates stand in the schema as they always have, without the fields that came later."""
    for candidate in schema["default"]:
        del candidate["interpolation"]


class BacktestOptions(HistoryOptions):
    """How schemes are compared on past rounds. Every field has a default."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"candidates": [{"scheme": "equal"}, {"scheme": "adaptive"}]}]}
    )

    candidates: Annotated[list[Candidate], Field(min_length=1, max_length=24, json_schema_extra=_as_released)] = [
        Candidate(scheme="equal"),
        Candidate(scheme="inverse_wis"),
        Candidate(scheme="sa"),
    ]
    """The ways to build the ensemble. Without a `reference`, the others are measured against the first. A scheme's name
    stands for that scheme with its defaults. As on the command line, the field may also be called `scheme`."""
    reference: Id | None = None
    """A model of the hub, such as its published ensemble, to measure the candidates against. It is never a member, and
    filters on models do not remove it. Only the tasks that it forecast are scored."""
    forecasts: Flag = False
    """Also give every round's ensembles, as hubverse rows."""
    warm_up: Literal["auto", "count", "skip"] = "auto"
    """Whether the summary counts the rounds in which no scheme had a track record yet. `auto` counts them unless they
    would decide it: unless they carry over half of a total, with a mean score over 4 times that of the rest."""
    first_round: Id | None = None
    """The first round that is scored. Earlier rounds still count as track record."""
    last_round: Id | None = None
    """The last round that is scored. By default the hub's latest."""
    as_of: Day | None = same_field(EvaluationOptions, "as_of")
    intervals: Intervals = same_field(EvaluationOptions, "intervals")

    @model_validator(mode="before")
    @classmethod
    def _scheme_as_candidates(cls, given: object) -> object:
        if not isinstance(given, dict) or "scheme" not in given or "candidates" in given:
            return given
        rest, schemes = {name: value for name, value in given.items() if name != "scheme"}, given["scheme"]
        return rest | {"candidates": [schemes] if isinstance(schemes, str) else schemes}

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [candidate.name for candidate in self.candidates]
        repeats = [index for index, name in enumerate(names) if name in names[:index]]
        refuse(self, ((("candidates", index), f"the candidate {names[index]} is listed twice") for index in repeats))
        if self.reference in names:
            refuse(self, [(("reference",), f"a candidate is called {self.reference} too; give it another name")])
        return self

    def rounds_in_reach(self, rounds: list[str]) -> list[str]:
        return rounds[: rounds.index(known_round(rounds, self.last_round, "last_round")) + 1]

    def tested_rounds(self, rounds: list[str]) -> list[str]:
        first = rounds.index(known_round(rounds, self.first_round or rounds[0], "first_round"))
        if not (tested := self.rounds_in_reach(rounds)[first:]):
            raise bad_option("first_round", "the first round comes after the last")
        undated = listing(round_id for round_id in tested if not as_day(round_id))
        if undated and any(SCHEMES[candidate.scheme].learns for candidate in self.candidates):
            detail = f"A back-test must know what truth each round had, so its rounds must be dates, unlike {undated}."
            raise InvalidInputError(detail, code="undated_rounds")
        return tested


class EvaluationRequest(EvaluationOptions):
    """Score every model."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_evaluation", "by": ["location"]}]})

    kind: Literal["hub_evaluation"]


class WeightsRequest(WeightsOptions):
    """Weigh the models of a round."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_weights", "window": 8}]})

    kind: Literal["hub_weights"]


class EnsembleRequest(EnsembleOptions):
    """Combine the forecasts of a round."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_ensemble", "method": "linear_pool"}]})

    kind: Literal["hub_ensemble"]


class BacktestRequest(BacktestOptions):
    """Compare ways to build the ensemble on past rounds."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "hub_backtest"}]})

    kind: Literal["hub_backtest"]


HubRequest = Annotated[
    EvaluationRequest | WeightsRequest | EnsembleRequest | BacktestRequest, Field(discriminator="kind")
]
