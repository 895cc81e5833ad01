"""A round's ensemble as the one file that a hub takes, of one output type or of all."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import OUTPUT_TYPE
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.ensembles.combining import methods_for
from panelscore.hub.ensembles.conforming import file_layout, verdict
from panelscore.hub.ensembles.one_round import combine_round
from panelscore.hub.formats.forecasts import rows_by_type
from panelscore.hub.models.options import ALL, EnsembleOptions
from panelscore.hub.output_types import OUTPUT_TYPES, QUANTILE, SAMPLE, OutputType
from panelscore.hub.results import Ensemble
from panelscore.models.base import Notice
from panelscore.scoring.hub.schemes import SCHEMES

_TOTALS = ("forecasts", "filtered_out", "refused", "without_truth", "used")
# The options that a type may have had its own value of.
_BY_TYPE = {"output_type", "method", "scheme", "n_samples", "categories", "scale"}


def build_ensemble(hub: HubData, options: EnsembleOptions) -> Ensemble:
    """One round's forecasts combined by `method`, with given weights or those of a scheme.

    On each task the weights are scaled to sum to 1 over the members that forecast it.

    References
    ----------
    Shandross and others, hubEnsembles: Ensembling Methods in R.
    """
    if options.output_type == ALL:
        result, tables = _of_all_types(hub, options)
    else:
        result, *tables = combine_round(hub, options)
    methods = set(options.methods.values())
    if options.interpolation != "linear" and "linear_pool" not in methods and options.scheme != "blend":
        result.warnings.append(Notice(code="option_unused", message="Only a linear_pool has an interpolation."))
    result.file = file_layout(hub, str(result.options.round_id), options.model_id, tables)
    result.warnings.extend(verdict(result, hub))
    return result


def _of_all_types(hub: HubData, options: EnsembleOptions) -> tuple[Ensemble, list[pl.DataFrame]]:
    """Each type's ensemble is the one that it has alone. One with nothing to combine is left out, with a warning."""
    round_id, built, notices, refusals = options.chosen_round(hub.rounds), [], list[Notice](), []
    found = rows_by_type([each for each in hub.forecasts.submissions if each.round_id == round_id])
    for name in [name for name in OUTPUT_TYPES if name in found] or [QUANTILE.name]:
        try:
            built.append(_as_far_as_it_goes(hub, options, OUTPUT_TYPES[name], notices))
        except InvalidInputError as error:
            if error.code != "no_forecasts":
                raise
            refusals.append(error)
            cause = "".join(f" {fault}" for fault in error.faults[:1] if fault.file)
            notices.append(Notice(code="output_type_left_out", message=f"No {name} rows. {error.detail}{cause}"))
    if not built:
        raise refusals[0]
    parts, tables = [part for part, _ in built], [table for _, table in built]
    hub.check_work(sum(map(len, tables)))
    first, types = parts[0], [part.options.output_type for part in parts]
    said = {notice.message: notice for each in (*(part.warnings for part in parts), notices) for notice in each}
    counts = {name: sum(getattr(part.counts, name) for part in parts) for name in _TOTALS}
    others = {name: rows for name, rows in first.counts.other_output_types.items() if name not in types}
    rounding = next((part.options.rounding for part in parts if part.options.rounding != "none"), "none")
    whole = {
        "options": first.options.model_copy(update=options.model_dump(include=_BY_TYPE) | {"rounding": rounding}),
        "counts": first.counts.model_copy(update=counts | {"other_output_types": others}),
        "warnings": [notice for notice in said.values() if notice.code != "other_output_types"],
        "n_rows": sum(part.n_rows for part in parts),
        **{name: [row for part in parts for row in getattr(part, name)] for name in ("rows", "shifts")},
        **{name: _by_type(parts, name) for name in ("weights", "track_records")},
    }
    return first.model_copy(update=whole), tables


def _as_far_as_it_goes(
    hub: HubData, options: EnsembleOptions, output_type: OutputType, notices: list[Notice]
) -> tuple[Ensemble, pl.DataFrame]:
    """One of all the types. A scheme or a common method that it cannot take gives way to the default."""
    name, method = output_type.name, options.method_for(output_type)
    own: dict[str, object] = {"output_type": name}
    own |= {} if output_type is SAMPLE else {"n_samples": None}
    own |= {} if output_type.has_categories else {"categories": []}
    own |= {"scale": "natural"} if output_type.has_labels else {}
    if name not in options.methods and method not in methods_for(output_type):
        own["method"] = "mean"
        notices.append(Notice(code="method_replaced", message=f"The {name} rows are a mean: {method} is not for them."))
    cause = f"{options.scheme} is not for them."
    if issubclass(output_type.kind, SCHEMES[options.scheme].takes):
        try:
            return combine_round(hub, options.model_copy(update=own))
        except InvalidInputError as error:
            if error.code != "no_truth" or not hub.truths:
                raise
            cause = error.detail
    built = combine_round(hub, options.model_copy(update=own | {"scheme": "equal"}))
    notices.append(Notice(code="equal_weights_used", message=f"The {name} rows have equal weights: {cause}"))
    return built


def _by_type(parts: Sequence[Ensemble], field: str) -> list[Any]:
    """The parts' weights or track records, each with its output type and the same fields."""
    rows = [(row, part.options.output_type) for part in parts for row in getattr(part, field)]
    names = dict.fromkeys(name for row, _ in rows for name in row.model_extra)
    return [type(row)(**names | dict(row) | {OUTPUT_TYPE: name}) for row, name in rows]
