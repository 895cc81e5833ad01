"""The order of a hub's rounds, and which of them an analysis needs."""

from bisect import bisect_left
from collections.abc import Iterable

from panelscore.errors import InvalidInputError
from panelscore.hub.data.messages import bad_option
from panelscore.hub.data.where import matching_values
from panelscore.hub.formats.columns import ROUND, as_day, natural_order
from panelscore.hub.models.ensembles import BacktestOptions, EnsembleOptions, Weighting, WeightsOptions
from panelscore.hub.models.evaluation import EvaluationOptions
from panelscore.hub.models.requests import AnyOptions
from panelscore.wording import listing

round_date = as_day


def ordered_rounds(round_ids: Iterable[str]) -> list[str]:
    return sorted(set(round_ids), key=natural_order)


def earlier_rounds(rounds: list[str], round_id: str, weighting: Weighting) -> list[str]:
    """The rounds of the window before `round_id`."""
    earlier = rounds[: bisect_left(rounds, natural_order(round_id), key=natural_order)]
    return earlier[-weighting.window :] if weighting.window else earlier


def needed_rounds(rounds: list[str], options: AnyOptions) -> set[str]:
    """Only these are read, so a round's weights cannot depend on later files, nor be stopped by a fault in one."""
    if not rounds:
        raise InvalidInputError("The hub has no model output yet.", code="no_forecasts")
    return _rounds_in_reach(rounds, options) & matching_values(ROUND, rounds, options.where)


def _rounds_in_reach(rounds: list[str], options: AnyOptions) -> set[str]:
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


def rounds_to_test(rounds: list[str], options: BacktestOptions) -> list[str]:
    first = rounds.index(known_round(rounds, options.first_round or rounds[0], "first_round"))
    tested = rounds[first : rounds.index(known_round(rounds, options.last_round, "last_round")) + 1]
    if not tested:
        raise bad_option("first_round", "the first round comes after the last")
    undated = [round_id for round_id in tested if not round_date(round_id)]
    if undated and any(candidate.scheme != "equal" for candidate in options.candidates):
        detail = (
            f"A back-test must know what truth each round had, so its rounds must be dates, unlike {listing(undated)}."
        )
        raise InvalidInputError(detail, code="undated_rounds")
    return tested


def known_round(rounds: list[str], round_id: str | None, option: str) -> str:
    if round_id is not None and round_id not in rounds:
        raise bad_option(option, f"the hub has no round {round_id}; its rounds go from {rounds[0]} to {rounds[-1]}")
    return round_id or rounds[-1]
