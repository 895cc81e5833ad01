"""The options that all analyses of a hub share."""

import re
from datetime import date
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.models.base import WHOLE, Flag, Id, Input, Name, Number, Seed, one_of
from panelscore.models.conditions import Conditions


def _written_as_day(value: object) -> object:
    """Pydantic alone would read a bare number as seconds since 1970."""
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise ValueError("a date is written as YYYY-MM-DD")


def _distinct(values: list[object]) -> list[object]:
    return list(dict.fromkeys(values))


def _as_pairs(value: object) -> object:
    return [f"{old}={new}" for old, new in value.items()] if isinstance(value, dict) else value


def _pair(text: str) -> str:
    old, _, new = text.partition("=")
    if not (old.strip() and new.strip() and text.isprintable()):
        raise ValueError("give HEADER=MEANING, such as geo_value=location")
    return text


def renames(pairs: list[str]) -> dict[str, str]:
    """`rename_columns` as the new name of each header."""
    return {old.strip(): new.strip() for old, _, new in (pair.partition("=") for pair in pairs)}


if TYPE_CHECKING:
    OutputTypeName = str
else:
    OutputTypeName = one_of(OUTPUT_TYPES)

_RENAMES = (
    "What headers mean, each as `HEADER=MEANING`, such as `geo_value=location`. In target data, a column that is given "
    "a target's name holds that target: `flu=wk flu hosp`."
)
Renames = Annotated[
    list[Annotated[Name, AfterValidator(_pair)]],
    Field(max_length=100, description=_RENAMES),
    BeforeValidator(_as_pairs),
]
Day = Annotated[date, BeforeValidator(_written_as_day)]
Columns = Annotated[list[Id], Field(max_length=50), AfterValidator(_distinct)]
Intervals = Annotated[
    list[Annotated[Number, Field(gt=0, le=100)]],
    Field(max_length=50, description="The central intervals, in percent, whose coverage is given."),
    AfterValidator(_distinct),
]
USUAL_INTERVALS: list[float] = [50, 80, 90, 95]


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

    def rounds_in_reach(self, rounds: list[str]) -> list[str]:
        """Those of the hub's rounds that can bear on the result."""
        return rounds
