"""Every flaw of a hub's files, in every round and output type."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.columns import FAULT, FILE, LINE, OBSERVED, TYPE
from panelscore.hub.data import flaws
from panelscore.hub.data.flaws import conflict_flaws, in_conflict
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.labels import refused_forecasts
from panelscore.hub.data.observations import Observations
from panelscore.hub.data.selection import select
from panelscore.hub.data.sources import Loader
from panelscore.hub.data.units import unit_notices
from panelscore.hub.formats.forecasts import Reading
from panelscore.hub.formats.truth import Truth
from panelscore.hub.models.flaws import Flaw, flaws_of
from panelscore.hub.models.options import ReadingOptions, ScoringOptions, renames
from panelscore.hub.output_types import OUTPUT_TYPES, QUANTILE
from panelscore.hub.results import HubCheck
from panelscore.limits import Limits
from panelscore.models.base import Notice

# An analysis warns of these in a few words. Here they are flaws, each with its file.
_SAID_AS_FLAWS = {"column_ignored", "file_empty", "file_ignored", "round_mismatch", "task_ids_differ"}
# These show in the files alone and again when forecasts meet the truth, which may spell their task otherwise.
_FOUND_TWICE = {"forecast_refused", "truth_conflict"}
_WHOLE = "_whole"


def check_hub(
    source: Any, options: ReadingOptions, limits: Limits, truth: Any = (), truth_target: str | None = None
) -> HubCheck:
    """The source and the truth are as `load_hub` takes them."""
    reading = Reading(limits, sample_ids=False, renames=renames(options.rename_columns))
    loader = Loader(source, reading, truth, truth_target)
    hub = loader.forecasts()
    return check_data(hub, options, partial(loader.with_truth, hub, QUANTILE, True))


def check_data(hub: HubData, options: ReadingOptions, with_truth: Callable[[], HubData]) -> HubCheck:
    """`with_truth` gives the hub with all its target data, or refuses to."""
    found = [*hub.all_flaws, *_model_output_flaws(hub, options)]
    warnings: list[Notice] = []
    if not (found or hub.rounds):
        raise InvalidInputError("The hub has no model output yet.", code="no_forecasts")
    if hub.forecasts.submissions:
        with _as_flaws(found):
            hub = with_truth()
            found += [*hub.all_flaws, *_repeated_rows(hub.truths)]
        # The newest truth and its past may lie in different files.
        for past in (False, True) if any(truth.role == "latest" for truth in hub.truths) else (True,):
            with _as_flaws(found):
                found += _mismatches(replace(hub, past_matters=past), options, warnings)
    distinct = {(each.code, each.file, each.line, each.code in _FOUND_TWICE or each.message): each for each in found}
    said = {flaw.code for flaw in found} | _SAID_AS_FLAWS
    return HubCheck(
        files=hub.forecasts.n_files,
        forecasts=len(hub.forecasts.table),
        flaws=sorted(distinct.values(), key=lambda flaw: (flaw.file or "", flaw.line or 0)),
        warnings=list({notice.message: notice for notice in warnings if notice.code not in said}.values()),
    )


@contextmanager
def _as_flaws(found: list[Flaw]) -> Iterator[None]:
    """A refusal is one more flaw, unless it is about a limit or an option."""
    try:
        yield
    except InvalidInputError as error:
        if isinstance(error, LimitError) or any(fault.pointer for fault in error.faults):
            raise
        if error.faults and error.code != "no_forecasts":
            found += flaws_of(error, error.code if error.code == "ambiguous_truth" else "file_unreadable")
        if error.code in ("no_truth", "no_forecasts") or not error.faults:
            found.append(Flaw(code=error.code, message=error.detail))


def _model_output_flaws(hub: HubData, options: ReadingOptions) -> Iterator[Flaw]:
    submissions, table = hub.forecasts.submissions, hub.forecasts.named()
    yield from flaws.refusal_flaws(refused_forecasts(hub), submissions, most=None)
    yield from flaws.unknown_type_flaws(submissions)
    column = hub.date_column(options)
    yield from flaws.date_flaws(table, submissions, column, hub.target_columns, hub.horizon_days)
    misdated = flaws.misdated_files(table, submissions, hub.config.tasks)
    causes = [
        *((each, "round_mismatch", f"the {origin} is not the round in the file's name") for each, origin in misdated),
        *((each, "file_empty", "there is a header but no rows") for each in flaws.empty_files(submissions)),
        *flaws.column_causes(submissions),
    ]
    for submission, code, cause in causes:
        yield Flaw(code=code, file=submission.name, model_id=submission.model_id, message=cause)
    yield from flaws.stray_flaws(hub.strays)


def _repeated_rows(truths: list[Truth]) -> list[Flaw]:
    """Rows that agree in all but the observation, whether anybody has forecast it or not."""
    if not truths:
        return [Flaw(code="no_truth", message="The hub has no target data.")]
    tables = (
        truth.table.with_columns(pl.lit(f"{truth.upload} {truth.role}").alias(_WHOLE), **{FILE: n})
        for n, truth in enumerate(truths)
    )
    rows = pl.concat(tables, how="diagonal")
    keys = rows.drop(FILE, LINE, OBSERVED).columns
    named = [name for name in keys if not name.startswith("_")]
    return conflict_flaws(rows.filter(in_conflict(rows, keys)), keys, named, [truth.name for truth in truths])


def _mismatches(hub: HubData, options: ReadingOptions, warnings: list[Notice]) -> list[Flaw]:
    """What shows when the forecasts of each output type meet the truth."""
    found, unmatched, matched = [], list[str](), False
    usable = set(hub.forecasts.table.filter(pl.col(FAULT).is_null())[TYPE].unique())
    for output_type in (each for each in OUTPUT_TYPES.values() if each.name in usable):
        categories = options.categories if output_type.has_categories else []
        own = dict(options) | {"output_type": output_type.name, "categories": categories}
        selection = select(hub, ScoringOptions(**own))
        found += flaws.refusal_flaws(selection.refused, hub.forecasts.submissions, most=None)
        if selection.truths:
            observations = Observations(selection)
            found += observations.conflicts
            matched |= not observations.mismatch
            unmatched += filter(None, [observations.mismatch])
        warnings += [*selection.warnings, *unit_notices(selection, selection.forecasts)]
    if unmatched and not matched:
        message = f"no forecast matches a row. {unmatched[0].removesuffix('.')}"
        found.append(Flaw(code="truth_unmatched", file=hub.truths[0].name, message=message))
    return found
