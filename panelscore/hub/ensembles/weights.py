"""A round's weights, from the models' track records."""

from collections.abc import Collection
from typing import TypeVar

import polars as pl

from panelscore import __version__
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.messages import bad_option
from panelscore.hub.data.rounds import chosen_round
from panelscore.hub.data.selection import select
from panelscore.hub.ensembles.history import History, last_known_day
from panelscore.hub.ensembles.members import warn_of_members
from panelscore.hub.ensembles.schemes import scheme_named
from panelscore.hub.ensembles.schemes.base import RoundWeights, Scheme
from panelscore.hub.evaluation.entries import check_grouping
from panelscore.hub.formats.columns import MODEL, ROUND
from panelscore.hub.models.ensembles import (
    EnsembleOptions,
    ModelWeight,
    TrackRecord,
    Weighting,
    Weights,
    WeightsOptions,
)
from panelscore.wording import listing, plural

_COLLAPSED_BELOW = 3

Options = TypeVar("Options", WeightsOptions, EnsembleOptions)


def find_weights(hub: HubData, options: WeightsOptions) -> Weights:
    """The weights of a round's models, by a scheme, from the forecasts and truth that were known at its deadline.

    Each target has its own weights unless `pool_targets` is set. The schemes' formulas are in their modules.
    """
    options, scheme = open_round(hub, options)
    selection, round_id = scheme.selection, str(options.round_id)
    forecasts = scheme.history.forecasts(round_id)
    if forecasts.is_empty():
        message = f"The round {round_id} has no forecasts yet, so the weights are for the models of earlier rounds."
        selection.warn("no_forecasts_yet", message)
        forecasts = selection.forecasts
    found = weigh_and_warn(scheme, round_id, forecasts)
    hub.check_work(len(found.members))
    warn_of_members(found.members[MODEL].filter(found.weights > 0), selection)
    return Weights(
        engine_version=__version__,
        revision=hub.revision,
        options=options,
        counts=selection.account(scheme.history.earlier(round_id, options) if scheme.learns else [], found.used),
        n_rows=len(found.members),
        rows=found.rows(),
        effective_models=found.effective_models,
        track_records=found.track_records(),
        warnings=selection.warnings,
    )


def open_round(hub: HubData, options: Options) -> tuple[Options, Scheme]:
    """The options with their defaults filled in, and their scheme. It is given no truth from after the deadline."""
    round_id = chosen_round(hub.rounds, options)
    day = last_known_day(round_id, options.lag_days, options.as_of) if scheme_named(options.scheme).learns else None
    selection = select(hub.published_by(day) if day else hub, options)
    if day and hub.truths and all(truth.table.is_empty() for truth in selection.truths):
        selection.warn("truth_too_late", f"Every version of the target data has an as_of after {day}, so none is used.")
    scheme = open_scheme(
        History(selection, options, day), options, "", [*ModelWeight.model_fields, *TrackRecord.model_fields]
    )
    by = [] if isinstance(options, EnsembleOptions) and options.weights else scheme.weighting.by
    filled = {"round_id": round_id, "as_of": day, "by": by, "output_type": selection.output_type.name}
    return options.model_copy(update=filled), scheme


def open_scheme(history: History, weighting: Weighting, place: str, taken: Collection[str] = ()) -> Scheme:
    """`place` is where the weighting is among the options, and `taken` has the names that `by` may not have."""
    selection, scheme = history.selection, scheme_named(weighting.scheme)
    if selection.output_type.name not in scheme.output_types:
        cause = (
            f"{weighting.scheme} is for {' and '.join(scheme.output_types)} forecasts, not {selection.output_type.name}"
        )
        raise bad_option(f"{place}scheme", f"{cause}; equal and inverse_wis are for every output type")
    check_grouping(f"{place}by", weighting.by, selection, taken)
    by = [*(name for name in selection.split_by() if name not in weighting.by), *weighting.by]
    return scheme(history, weighting.model_copy(update={"by": by}))


def weigh_and_warn(scheme: Scheme, round_id: str, forecasts: pl.DataFrame) -> RoundWeights:
    history, selection = scheme.history, scheme.selection
    found = scheme.weigh(round_id, forecasts)
    if scheme.learns:
        window = selection.forecasts.filter(pl.col(ROUND).is_in(history.earlier(round_id, scheme.weighting)))
        history.observations.warn_of_missing(history.observed(round_id), window)
    needed = f"scored forecasts in {plural(max(scheme.least_rounds(), 1), 'earlier round')}"
    place = " in some groups" if scheme.weighting.by else ""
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
