"""Which of a hub's target data an analysis uses, and for what. A folder and a stored hub both choose here.

Scores are against the oracle. The time series may be raw data, so beside an oracle it only tells what was known when.
"""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from panelscore.hub.columns import AS_OF, LINE, OBSERVED, TAKEN
from panelscore.hub.formats.truth import Truth, series_of
from panelscore.hub.models.options import ReadingOptions, ScoringOptions
from panelscore.hub.output_types import OutputType


def past_matters(options: ReadingOptions) -> bool:
    """Whether earlier versions of the truth are needed, or only the newest."""
    return not isinstance(options, ScoringOptions) or options.combines or dict(options).get("as_of") is not None


def has_oracle(truths: Sequence[Truth], output_type: OutputType) -> bool:
    return _has_own_rows(truths, output_type) or (
        not output_type.has_categories and any(each.is_oracle and each.observes(None) for each in truths)
    )


def needs_series(truths: Sequence[Truth], output_type: OutputType, past: bool) -> bool:
    """Whether a time series can add to the oracle among the `truths`. It has no rows for a pmf or a cdf."""
    if output_type.has_categories or _has_own_rows(truths, output_type):
        return False
    return past or not has_oracle(truths, output_type)


def in_use(truths: Sequence[Truth], output_type: OutputType, past: bool) -> list[Truth]:
    """A file such as `latest.csv` is the newest version, but cannot say since when. For that there are snapshots."""
    newest = {series_of(each.name): each.upload for each in truths if each.role == "latest"}
    oracle, series = has_oracle(truths, output_type), needs_series(truths, output_type, past)

    def is_used(truth: Truth) -> bool:
        if truth.role == "time_series":
            return not oracle or (series and bool(truth.versions))
        if past:
            return truth.role != "latest"
        return not truth.day or truth.upload > newest.get(series_of(truth.name), -1)

    return list(filter(is_used, truths))


def with_provenance(truths: Sequence[Truth]) -> list[Truth]:
    """An oracle has one version, and its `as_of` only says from which data a value was `TAKEN`.

    They are versions all the same if one upload has two for an observation, or if a day was given with it.
    """
    oracle = [each for each in truths if each.is_oracle and each.versions]
    uploads = ([each for each in oracle if each.upload == upload] for upload in {each.upload for each in oracle})
    if any(each.day for each in oracle) or any(map(_has_revisions, uploads)):
        return list(truths)
    moved = pl.col(AS_OF).alias(TAKEN), pl.lit(None, pl.Date).alias(AS_OF)
    return [
        replace(each, table=each.table.with_columns(moved)) if each.is_oracle and each.versions else each
        for each in truths
    ]


def _has_revisions(parts: list[Truth]) -> bool:
    if len({day for each in parts for day in each.versions}) == 1:
        return False
    rows = pl.concat([each.table.drop(LINE, OBSERVED) for each in parts], how="diagonal")
    return rows.n_unique() > (rows.drop(AS_OF).n_unique() if rows.width > 1 else 1)


def _has_own_rows(truths: Sequence[Truth], output_type: OutputType) -> bool:
    return output_type.has_labels and any(each.observes(output_type.name) for each in truths)
