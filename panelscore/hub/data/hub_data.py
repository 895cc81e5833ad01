"""A hub's data in memory, and the limits on work with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import polars as pl

from panelscore.errors import LimitError
from panelscore.hub.columns import (
    AS_OF,
    DATES,
    LEVEL,
    MODEL,
    ORIGINS,
    OUTPUT_TYPE,
    ROUND,
    TARGET,
    VALUE,
    is_task_id_name,
)
from panelscore.hub.data import truth_roles
from panelscore.hub.formats import families, legacy
from panelscore.hub.formats.forecasts import Forecasts, rows_by_type
from panelscore.hub.formats.hub_config import HubConfig
from panelscore.hub.formats.truth import Truth
from panelscore.hub.messages import bad_option
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.models.options import ReadingOptions
from panelscore.hub.output_types import OUTPUT_TYPES, QUANTILE, OutputType
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.wording import listing

IN_BACKGROUND = "Run it in the background: POST /v1/hubs/{id}/analyses takes the same options and a kind."
DAYS = {"day": 1, "week": 7}
# What the hubverse, scoringutils and covidHubUtils call the target.
_TARGET_NAMES = (TARGET, "target_type", "target_variable")
_NO_TASK_IDS = (MODEL, ROUND, OUTPUT_TYPE, LEVEL, VALUE, "as_of", "observation", "oracle_value", "observed")


@dataclass(frozen=True)
class HubData:
    """What an analysis reads.

    Attributes:
        rounds: All the hub's rounds, in order. `forecasts` may hold only some of them.
        truths: Where two have the same observation and version, the later in this list counts.
        urgent: Whether a request is waiting, so that the tighter limits hold.
        flaws: Those of files that were passed over and are part of neither `forecasts` nor `truths`.
        strays: The names of files among the model output that are in no format that is read.
        config: What the hub says of itself. Options go before it.
        past_matters: Whether earlier versions of the truth are needed, or only the newest.
        last_day: That of `published_by`.
        has_later_truth: Whether versions after it were left out.
    """

    rounds: list[str]
    forecasts: Forecasts
    truths: list[Truth]
    limits: Limits
    baseline: str | None = None
    revision: int | None = None
    urgent: bool = False
    warnings: list[Notice] = field(default_factory=list)
    flaws: list[Flaw] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    config: HubConfig = field(default_factory=HubConfig)
    past_matters: bool = False
    last_day: date | None = None
    has_later_truth: bool = False

    @property
    def all_flaws(self) -> list[Flaw]:
        return [*self.flaws, *self.forecasts.flaws, *(flaw for truth in self.truths for flaw in truth.flaws)]

    @cached_property
    def target_columns(self) -> list[str]:
        """The task ids that name the target."""
        task_ids = self.forecasts.task_ids
        configured = [name for name in task_ids if any(name in target.keys for target in self.config.tasks.targets)]
        names = [*_TARGET_NAMES, *[families.TARGET] * (families.ORIGIN in task_ids)]
        return configured or [name for name in names if name in task_ids][:1]

    @property
    def targets(self) -> list[str]:
        """The names of the targets that were forecast or are configured."""
        forecast = (name for column in self.target_columns for name in self.forecasts.table[column].unique())
        return sorted({*filter(None, forecast), *configured_targets(self.config)})

    @property
    def time_unit(self) -> str | None:
        """That of the config's targets, if they have only one."""
        units = {target.time_unit for target in self.config.tasks.targets} - {None}
        return units.pop() if len(units) == 1 else None

    @property
    def horizon_days(self) -> int | None:
        return DAYS.get(self.time_unit or "")

    def date_names(self, options: ReadingOptions) -> list[str]:
        return [
            *date_names(self.config, options.date_column),
            *[families.DATE] * (families.ORIGIN in self.forecasts.task_ids),
        ]

    def date_column(self, options: ReadingOptions) -> str | None:
        return next((name for name in self.date_names(options) if name in self.forecasts.task_ids), None)

    def output_type(self, asked: str | None) -> OutputType:
        """By default quantiles if there are any, and else the only type."""
        rows = rows_by_type(self.forecasts.submissions)
        found = [name for name in OUTPUT_TYPES if name in rows] or [QUANTILE.name]
        if not asked and len(found) > 1 and QUANTILE.name not in found:
            raise bad_option("output_type", f"the hub has no quantiles; say which of {listing(found)} is meant")
        return OUTPUT_TYPES[asked or found[0]]

    def with_truths(self, truths: Sequence[Truth], past_matters: bool) -> "HubData":
        truths = truth_roles.with_provenance(list(legacy.with_targets(truths, self.targets)))
        return replace(self, truths=truths, past_matters=past_matters)

    def renamed(self, renames: Mapping[str, str]) -> "HubData":
        """With other names for task ids, in tables that have been read already."""

        def fitting(table: pl.DataFrame) -> dict[str, str]:
            given = {old: new for old, new in renames.items() if old in table and not old.startswith("_")}
            for old, new in given.items():
                if new in {*table.columns, *self.targets, *_NO_TASK_IDS} or not is_task_id_name(new):
                    raise bad_option("rename_columns", f"a stored {old} cannot become {new}; give that with the upload")
            if len(set(given.values())) < len(given):
                raise bad_option("rename_columns", "two columns would have the same name")
            return given

        if not renames:
            return self
        given = fitting(self.forecasts.table)
        submissions = [
            replace(each, task_ids=tuple(given.get(name, name) for name in each.task_ids))
            for each in self.forecasts.submissions
        ]
        truths = [replace(truth, table=truth.table.rename(fitting(truth.table))) for truth in self.truths]
        return replace(self, forecasts=Forecasts(submissions, self.forecasts.table.rename(given)), truths=truths)

    def published_by(self, day: date) -> "HubData":
        """The hub without later versions of the truth, so that not even a conflict in one can matter."""
        return replace(self, last_day=day)

    def observing(self, output_type: OutputType) -> "HubData":
        """With only the target data that this type uses. A series keeps its newest version, to meet the oracle."""
        truths = truth_roles.in_use(self.truths, output_type, self.past_matters)
        is_compared = truth_roles.has_oracle(truths, output_type) and not all(each.is_oracle for each in truths)
        if not self.last_day or is_compared:
            return replace(self, truths=truths)
        known = (pl.col(AS_OF) <= self.last_day).fill_null(True)
        published = [replace(truth, table=truth.table.filter(known)) for truth in truths]
        later = any(len(cut.table) < len(truth.table) for cut, truth in zip(published, truths, strict=True))
        return replace(self, truths=published, has_later_truth=later)

    def check_work(self, rows: int, cost: float = 0) -> None:
        check_work(rows, cost, self.limits, urgent=self.urgent)


def configured_targets(config: HubConfig) -> set[str]:
    return {name for target in config.tasks.targets for name in target.keys.values()}


def date_names(config: HubConfig, given: str | None = None) -> list[str]:
    """What the day that a task is about may be called, the likeliest first."""
    # An origin comes before the day that is forecast, so as the date it would let weights see ahead.
    origins = {*ORIGINS, *(each.variable for each in config.tasks.rounds)}
    configured = None if config.date_column in origins else config.date_column
    return [name for name in (given, configured, *DATES) if name]


def check_work(rows: int, cost: float, limits: Limits, *, urgent: bool) -> None:
    """Refuse a result with too many rows, or work that costs too much, in units of about 10 ns."""
    settings = ("max_batch", "max_request_cost") if urgent else ("max_analysis_rows", "max_analysis_cost")
    whats = (f"The result would have {rows:,} rows", f"The analysis would cost about {cost:,.0f}")
    for amount, what, setting in zip((rows, cost), whats, settings, strict=True):
        if amount > getattr(limits, setting):
            raise LimitError(what, setting, getattr(limits, setting), IN_BACKGROUND if urgent else "Ask for less.")
