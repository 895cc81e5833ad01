"""A round's weights, from the models' track records."""

from typing import TypeVar

import polars as pl

from panelscore import __version__
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.selection import select
from panelscore.hub.ensembles.history import History, last_known_day
from panelscore.hub.ensembles.members import warn_of_members
from panelscore.hub.ensembles.weighing import RoundWeights, Weigher
from panelscore.hub.formats.columns import MODEL, ROUND
from panelscore.hub.models.ensembles import ModelWeight, RoundOptions, TrackRecord, WeightsOptions
from panelscore.hub.results import Weights
from panelscore.wording import listing, plural

_COLLAPSED_BELOW = 3

Options = TypeVar("Options", bound=RoundOptions)


def find_weights(hub: HubData, options: WeightsOptions) -> Weights:
    """The weights of a round's models, by a scheme, from the forecasts and truth that were known at its deadline.

    Each target has its own weights unless `pool_targets` is set. The schemes' formulas are in their modules.
    """
    options, weigher = open_round(hub, options)
    selection, round_id = weigher.selection, str(options.round_id)
    forecasts = weigher.history.forecasts(round_id)
    if forecasts.is_empty():
        message = f"The round {round_id} has no forecasts yet, so the weights are for the models of earlier rounds."
        selection.warn("no_forecasts_yet", message)
        forecasts = selection.forecasts
    found = weigh_and_warn(weigher, round_id, forecasts)
    hub.check_work(len(found.members))
    warn_of_members(found.members[MODEL].filter(found.weights > 0), selection)
    return Weights(
        engine_version=__version__,
        revision=hub.revision,
        options=options,
        counts=selection.account(weigher.earlier(round_id) if options.needs_truth else [], found.used),
        n_rows=len(found.members),
        rows=found.rows(),
        effective_models=found.effective_models,
        track_records=found.track_records(),
        warnings=selection.warnings,
    )


def open_round(hub: HubData, options: Options) -> tuple[Options, Weigher]:
    """The options with their defaults filled in, and their scheme. It is given no truth from after the deadline."""
    round_id = options.chosen_round(hub.rounds)
    day = last_known_day(round_id, options.lag_days, options.as_of) if options.needs_truth else None
    selection = select(hub.published_by(day) if day else hub, options)
    if day and hub.truths and all(truth.table.is_empty() for truth in selection.truths):
        selection.warn("truth_too_late", f"Every version of the target data has an as_of after {day}, so none is used.")
    weigher = Weigher(
        History(selection, options, day), options, "", [*ModelWeight.model_fields, *TrackRecord.model_fields]
    )
    by = [] if dict(options).get("weights") else weigher.by
    filled = {"round_id": round_id, "as_of": day, "by": by, "output_type": selection.output_type.name}
    return options.model_copy(update=filled), weigher


def weigh_and_warn(weigher: Weigher, round_id: str, forecasts: pl.DataFrame) -> RoundWeights:
    history, selection, scheme = weigher.history, weigher.selection, weigher.scheme
    found = weigher.weigh(round_id, forecasts)
    if scheme.learns:
        window = selection.forecasts.filter(pl.col(ROUND).is_in(weigher.earlier(round_id)))
        history.observations.warn_of_missing(history.observed(round_id), window)
    needed = f"scored forecasts in {plural(max(scheme.min_rounds, 1), 'earlier round')}"
    place = " in some groups" if weigher.by else ""
    if found.fallback.any():
        selection.warn("equal_weights_used", f"The weights are equal{place}: no model has earned any, with {needed}.")
    if (short := found.unproven & ~found.fallback).any():
        models = listing(found.members[MODEL].filter(short), 20)
        selection.warn("short_track_record", f"No weight{place} for {models}: it takes {needed}.")
    models_in_group = len(found.members) / (found.group[-1] + 1)
    if found.effective_models < min(_COLLAPSED_BELOW, models_in_group / 2):
        message = f"The weights rest on about {found.effective_models:.1f} of {models_in_group:.0f} models."
        selection.warn(
            "weights_concentrated", f"{message} Back-test them against equal weights before relying on them."
        )
    return found
