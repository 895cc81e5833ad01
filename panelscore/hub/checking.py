"""Every flaw of a hub's files, in every round and output type."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import polars as pl

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.columns import FAULT, FILE, LINE, OBSERVED, TYPE
from panelscore.hub.data import flaws
from panelscore.hub.data.flaws import conflict_flaws, in_conflict
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.selection import select
from panelscore.hub.data.sources import Loader
from panelscore.hub.data.truth_matching import TruthMatch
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
_UPLOAD = "_upload"


def check_hub(
    source: Any, options: ReadingOptions, limits: Limits, truth: Any = (), truth_target: str | None = None
) -> HubCheck:
    """The source and the truth are as `load_hub` takes them."""
    reading = Reading(limits, sample_ids=False, renames=renames(options.rename_columns))
    loader = Loader(source, reading, truth, truth_target)
    hub = loader.forecasts()
    # The newest truth and its past may lie in different files.
    return check_data(hub, options, [partial(loader.with_truth, hub, QUANTILE, past) for past in (False, True)])


def check_data(hub: HubData, options: ReadingOptions, with_truth: Sequence[Callable[[], HubData]]) -> HubCheck:
    """Each of `with_truth` gives the hub with one choice of target data, or refuses to."""
    found = [*hub.all_flaws, *_model_output_flaws(hub, options)]
    warnings: list[Notice] = []
    if not (found or hub.rounds):
        raise InvalidInputError("The hub has no model output yet.", code="no_forecasts")
    for load in with_truth if hub.forecasts.submissions else ():
        try:
            whole = load()
            found += [*whole.all_flaws, *_repeated_rows(whole.truths)]
            found += _mismatches(whole, options, warnings)
        except InvalidInputError as error:
            if isinstance(error, LimitError) or any(fault.pointer for fault in error.faults):
                raise
            if error.faults:
                found += flaws_of(error, error.code if error.code == "ambiguous_truth" else "file_unreadable")
            if error.code == "no_truth" or not error.faults:
                found.append(Flaw(code=error.code, message=error.detail))
    distinct = {(each.code, each.file, each.line, each.code in _FOUND_TWICE or each.message): each for each in found}
    said = {flaw.code for flaw in found} | _SAID_AS_FLAWS
    return HubCheck(
        files=hub.forecasts.n_files,
        forecasts=len(hub.forecasts.table),
        flaws=sorted(distinct.values(), key=lambda flaw: (flaw.file or "", flaw.line or 0)),
        warnings=list({notice.message: notice for notice in warnings if notice.code not in said}.values()),
    )


def _model_output_flaws(hub: HubData, options: ReadingOptions) -> Iterator[Flaw]:
    submissions, table = hub.forecasts.submissions, hub.forecasts.named()
    yield from flaws.refusal_flaws(table.filter(pl.col(FAULT).is_not_null()), submissions, most=None)
    yield from flaws.unknown_type_flaws(submissions)
    column = hub.date_column(options)
    yield from flaws.date_flaws(table, submissions, column, hub.target_columns, hub.config.horizon_days)
    origin, misdated = flaws.misdated_files(table, submissions)
    causes = [
        *((each, "round_mismatch", f"the {origin} is not the round in the file's name") for each in misdated),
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
    tables = (truth.table.with_columns(**{FILE: n, _UPLOAD: truth.upload}) for n, truth in enumerate(truths))
    rows = pl.concat(tables, how="diagonal")
    keys = rows.drop(FILE, LINE, OBSERVED).columns
    named = [name for name in keys if not name.startswith("_")]
    return conflict_flaws(rows.filter(in_conflict(rows, keys)), keys, named, [truth.name for truth in truths])


def _mismatches(hub: HubData, options: ReadingOptions, warnings: list[Notice]) -> list[Flaw]:
    """What shows when the forecasts of each output type meet the truth."""
    found, unmatched, matched = [], [], False
    usable = set(hub.forecasts.table.filter(pl.col(FAULT).is_null())[TYPE].unique())
    for output_type in (each for each in OUTPUT_TYPES.values() if each.name in usable):
        categories = options.categories if output_type.has_categories else []
        own = dict(options) | {"output_type": output_type.name, "categories": categories}
        selection = select(hub, ScoringOptions(**own))
        found += flaws.refusal_flaws(selection.refused, hub.forecasts.submissions, most=None)
        if selection.truths:
            match = TruthMatch(selection)
            found += match.conflicts
            matched |= not match.is_empty
            unmatched += [match.why_nothing_matches()] if match.is_empty else []
        warnings += selection.warnings
    if unmatched and not matched:
        message = f"no forecast matches a row. {unmatched[0].removesuffix('.')}"
        found.append(Flaw(code="truth_unmatched", file=hub.truths[0].name, message=message))
    return found
