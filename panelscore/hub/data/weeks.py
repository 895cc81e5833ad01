"""Rounds of hubs before the hubverse, where each team dated its file by the day on which it was sent."""

from collections.abc import Mapping

from panelscore.hub.formats import legacy
from panelscore.hub.formats.model_output import round_and_model
from panelscore.models.base import Notice
from panelscore.wording import listing


def by_week(day_of: Mapping[str, str]) -> tuple[dict[str, str], list[Notice]]:
    """The files that count, each with its round, and a warning. Nothing if their dates are rounds as they stand."""
    if not (round_of := legacy.weekly_rounds(day_of)):
        return {}, []
    model_of = {name: round_and_model(name)[1] for name in round_of}
    last = {(model_of[name], round_of[name]): day_of[name] for name in sorted(round_of, key=day_of.__getitem__)}
    kept = {name: week for name, week in round_of.items() if day_of[name] == last[model_of[name], week]}
    message = "The files of one week have different dates, so each counts for the Monday on or after its date."
    if earlier := [name for name in round_of if name not in kept]:
        message += f" Only a model's last file of a week counts, and so not {listing(earlier)}."
    return kept, [Notice(code="rounds_by_week", message=message)]
