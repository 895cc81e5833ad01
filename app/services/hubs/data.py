"""A hub's data in memory, and which of its rounds an analysis needs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from app.config import Config
from app.errors import Fault, InvalidInputError, LimitError
from app.formats.hub.forecasts import Forecasts
from app.formats.hub.truth import Truth
from app.schemas.base import Notice
from app.schemas.hubs.options import (
    AnyOptions,
    BacktestOptions,
    EnsembleOptions,
    EvaluationOptions,
    Weighting,
    WeightsOptions,
)

_NAMED = 5


@dataclass(frozen=True)
class HubData:
    """What an analysis reads.

    Attributes:
        rounds: All the hub's rounds, in order. `forecasts` may hold only some of them.
        truths: Where two have the same observation and version, the later in this list counts.
        row_limit: The field of `config` that bounds the rows of a result.
    """

    rounds: list[str]
    forecasts: Forecasts
    truths: list[Truth]
    config: Config
    baseline: str | None = None
    revision: int | None = None
    row_limit: str = "max_analysis_rows"
    warnings: list[Notice] = field(default_factory=list)

    def check_rows(self, count: int) -> None:
        if count > (limit := getattr(self.config, self.row_limit)):
            advice = "Ask for fewer groups" + (
                ", or run it in the background." if self.row_limit == "max_batch" else "."
            )
            raise LimitError(f"The result would have {count:,} rows", self.row_limit, limit, advice)


def round_key(round_id: str) -> tuple[list[str | int], str]:
    """Numbers within an id are compared as numbers, so dates sort by time and round_9 comes before round_10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", round_id))], round_id


def ordered_rounds(round_ids: Iterable[str]) -> list[str]:
    return sorted(set(round_ids), key=round_key)


def round_date(round_id: str) -> date | None:
    try:
        return date.fromisoformat(round_id) if re.fullmatch(r"\d{4}-\d\d-\d\d", round_id) else None
    except ValueError:
        return None


def earlier_rounds(rounds: list[str], round_id: str, weighting: Weighting) -> list[str]:
    """The rounds of the window before `round_id`."""
    earlier = [each for each in rounds if round_key(each) < round_key(round_id)]
    return earlier[-weighting.window :] if weighting.window else earlier


def needed_rounds(rounds: list[str], options: AnyOptions) -> set[str]:
    """Only these are read, so a round's weights cannot depend on later files, nor be stopped by a fault in one."""
    if not rounds:
        raise InvalidInputError("The hub has no model output yet.", code="no_forecasts")
    if isinstance(options, EvaluationOptions):
        return set(rounds)
    if isinstance(options, BacktestOptions):
        return set(rounds[: rounds.index(known_round(rounds, options.last_round, "last_round")) + 1])
    round_id = chosen_round(rounds, options)
    if isinstance(options, EnsembleOptions) and options.scheme == "equal":
        return {round_id}
    return {round_id, *earlier_rounds(rounds, round_id, options)}


def chosen_round(rounds: list[str], options: WeightsOptions | EnsembleOptions) -> str:
    """Weights can also be asked for a round whose forecasts are yet to come."""
    wanted = options.round_id
    if wanted and isinstance(options, WeightsOptions) and bool(round_date(wanted)) == bool(round_date(rounds[-1])):
        return wanted
    return known_round(rounds, wanted, "round_id")


def known_round(rounds: list[str], round_id: str | None, option: str) -> str:
    if round_id is not None and round_id not in rounds:
        raise bad_option(option, f"the hub has no round {round_id}; its rounds go from {rounds[0]} to {rounds[-1]}")
    return round_id or rounds[-1]


def needs_truth(options: AnyOptions) -> bool:
    return not isinstance(options, WeightsOptions | EnsembleOptions) or options.scheme != "equal"


def bad_option(option: str, cause: str) -> InvalidInputError:
    return InvalidInputError("An option does not fit the hub.", [Fault(cause, pointer=f"/{option}")])


def some(names: Iterable[object], most: int = _NAMED) -> str:
    """A short list for a message."""
    distinct = list(dict.fromkeys(map(str, names)))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most:,} more" if len(distinct) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
