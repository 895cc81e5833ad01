"""A hub's weights, ensembles and back-tests: their options and their results."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from panelscore.errors import InvalidInputError
from panelscore.hub.messages import bad_option
from panelscore.hub.models.options import USUAL_INTERVALS, Columns, Day, Intervals, ScoringOptions
from panelscore.hub.models.results import HubResultData, ScoreName, TaskRow
from panelscore.hub.output_types import METHODS
from panelscore.hub.rounds import as_day, earlier_rounds, known_round
from panelscore.models.base import WHOLE, Flag, Id, Input, Number, one_of, refuse
from panelscore.scoring.hub.schemes import SCHEMES
from panelscore.wording import listing

if TYPE_CHECKING:
    SchemeName = str
    MethodName = str
else:
    SchemeName, MethodName = one_of(SCHEMES), one_of(METHODS)

_SCHEME = " ".join(["How the members are weighted.", *(f"`{name}` {each.about}" for name, each in SCHEMES.items())])
_METHOD = "The weighted mean or median of the members' quantiles, or the quantiles of the mixture of their CDFs."
_Method = Annotated[MethodName, Field(description=_METHOD)]


class SchemeOptions(Input):
    """How a track record becomes weights."""

    scheme: Annotated[SchemeName, Field(description=_SCHEME)] = "inverse_wis"
    window: Annotated[int, Field(ge=1, le=100_000), WHOLE] | None = None
    """Use only this many of the hub's latest earlier rounds. By default all."""
    min_rounds: Annotated[int, Field(ge=1, le=100_000), WHOLE] = 2
    """Under `inverse_wis` and `sa`, a model with scored forecasts in fewer rounds of the window gets no weight."""
    by: Columns = []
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

    method: _Method = "mean"
    scheme: SchemeName = "equal"
    """How the members are weighted from their track records, unless `weights` is given."""
    weights: Annotated[list[GivenWeight], Field(min_length=1)] | None = None
    """Your own weights. They need not sum to 1. A model that is not listed takes no part. A list of model ids, or of
    rows of which none has a `weight`, is a list of members with equal weights."""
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
        if self.weights is not None and (self.scheme != "equal" or self.by):
            cause = "give either weights or a scheme to find them by, not both; where chooses a scheme's members"
            refuse(self, [(("weights",), cause)])
        return self

    def rounds_in_reach(self, rounds: list[str]) -> list[str]:
        return super().rounds_in_reach(rounds) if self.needs_truth else [self.chosen_round(rounds)]


class Candidate(SchemeOptions):
    """One way to build the ensemble, for a back-test to try."""

    method: _Method = "mean"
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


class BacktestOptions(HistoryOptions):
    """How schemes are compared on past rounds. Every field has a default."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"candidates": [{"scheme": "equal"}, {"scheme": "adaptive"}]}]}
    )

    candidates: Annotated[list[Candidate], Field(min_length=1, max_length=24)] = [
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
    as_of: Day | None = None
    """Score the ensembles against the truth as it stood on this day. By default the newest."""
    intervals: Intervals = USUAL_INTERVALS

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


class ModelWeight(TaskRow):
    """A row of hubEnsembles' weights table, with the task ids of the option `by`."""

    model_id: str
    weight: float


class TrackRecord(TaskRow):
    """What a weight rests on, with the task ids of the option `by`. What the scheme does not use is null."""

    model_id: str
    rounds: int
    """Rounds of the window in which the model has scored forecasts."""
    n: int
    """Scored forecasts in the window."""
    wis_relative_skill: float | None = None
    """Relative skill by WIS, or by the main score of another output type. Under `adaptive` it is the model's recent WIS
    over that of the members' median. Lower is better."""
    mean_z: float | None = None
    """The mean of (2 PIT - 1)^2. It is 1/3 for a calibrated model, and higher for an overconfident one."""
    log10_sa: float | None = None
    information: float | None = None


class WeightsData(HubResultData):
    kind: Literal["hub_weights"] = "hub_weights"
    options: WeightsOptions
    """Every option, with defaults filled in."""
    rows: list[ModelWeight] = []
    """They sum to 1, in each group if there are groups, and can be given as an ensemble's `weights`."""
    effective_models: float
    """1 over the sum of squared weights; the mean of that if there are groups."""
    track_records: list[TrackRecord]
    """Empty under `equal`, which needs none."""


class EnsembleQuantile(TaskRow):
    """A row of a hubverse model-output file, with its task ids."""

    output_type: str
    output_type_id: float
    value: float


class EnsembleValue(TaskRow):
    """The same for the other output types. The id is a sample's, a category or a threshold; a point has none."""

    output_type: str
    output_type_id: str | None
    value: float


class Shift(TaskRow):
    """What `adaptive` did to one task, with its task ids. All but `stretch` are in the target's unit."""

    pooled_median: float
    """The median of the members' pool, before any correction."""
    shift: float
    """What was added to it: the sum of the next three."""
    growth: float
    """For a rise that all series share, and that the last forecasts fell short of."""
    reversal: float
    """Against the series' own latest surprise, of which a part is noise."""
    revision: float
    """For the revision that the newest observations can expect."""
    stretch: float
    """The factor on the width of the intervals, from how often earlier ones missed."""


class EnsembleData(HubResultData):
    kind: Literal["hub_ensemble"] = "hub_ensemble"
    options: EnsembleOptions
    """Every option, with defaults filled in."""
    task_ids: list[str]
    weights: list[ModelWeight]
    """On each task they are scaled to sum to 1 over the models that forecast it."""
    track_records: list[TrackRecord] = []
    """What the weights rest on, if a scheme found them."""
    shifts: list[Shift] = []
    """A row for each task, if the scheme corrects the pool."""
    rows: list[Annotated[EnsembleValue | EnsembleQuantile, Field(union_mode="left_to_right")]] = []


class _Scores(TaskRow):
    name: str
    n: int
    """Tasks scored. All candidates are scored on the same tasks."""
    wis: float
    """The mean WIS, or for another output type the mean of the back-test's `score`."""
    relative_wis: float | None
    """Divided by that of the reference, or else of the first candidate."""
    effective_models: float
    """The mean over tasks of 1 over the sum of squared weights."""


class CandidateScores(_Scores):
    """The mean scores of one candidate's ensembles of one target, with `interval_coverage_50` and the like."""

    relative_wis_low: float | None = None
    """The lower end of the ratio's 95% interval, from resampling blocks of rounds. Null with fewer than 4 rounds."""
    relative_wis_high: float | None = None
    relative_wis_after_warm_up: float | None = None
    """The ratio over the rounds in which a scheme had a track record."""


class RoundScores(_Scores):
    """The mean scores of one candidate's ensemble of one target in one round."""

    round_id: str
    warm_up: bool = False
    """Whether no scheme had a track record yet."""


class RoundWeight(TaskRow):
    """A member's weight in one candidate's ensemble of one target and round. With `by`, the mean over the groups."""

    round_id: str
    name: str
    model_id: str
    weight: float


class BacktestData(HubResultData):
    kind: Literal["hub_backtest"] = "hub_backtest"
    options: BacktestOptions
    """Every option, with defaults filled in."""
    score: ScoreName = "wis"
    """What `wis` and `relative_wis` hold: `wis`, `crps`, `rps`, `log_score`, `se_point` or `ae_point`."""
    by: list[str] = []
    """The task ids that keep the targets apart, in the summary, the rows and the weights."""
    summary: list[CandidateScores]
    """By target, then by candidate. A reference comes first."""
    rows: list[RoundScores] = []
    """By round, then in the same order."""
    weights: list[RoundWeight] = []
    """Those of the candidates that have weights to learn."""
    forecasts: list[dict[str, str | float | None]] = []
    """If they were asked for: every ensemble as hubverse rows, with the candidate's name as `model_id`."""
