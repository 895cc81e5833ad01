"""Rows of target data that give one observation two values."""

from collections.abc import Callable, Sequence

import polars as pl

from panelscore.hub.formats.columns import AS_OF, FILE, LINE, OBSERVED
from panelscore.hub.messages import describe_task
from panelscore.hub.models.flaws import Flaw
from panelscore.wording import number

_FIRST = "_first"


def in_conflict(rows: pl.DataFrame, keys: Sequence[str]) -> pl.Series:
    """Whether a row's observation differs from that of another with the same keys."""
    differs = rows.select(pl.col(OBSERVED).ne_missing(pl.col(OBSERVED).first().over(keys))).to_series()
    return (
        rows.with_columns(differs).select(pl.col(OBSERVED).any().over(keys)).to_series() if differs.any() else differs
    )


def conflict_flaws(
    conflicts: pl.DataFrame,
    keys: Sequence[str],
    task_ids: Sequence[str],
    names: Sequence[str],
    spell: Callable[[float], str] = number,
    most: int | None = None,
) -> list[Flaw]:
    """One for each observation of the rows that are `in_conflict`. `FILE` numbers the `names`."""
    rows = conflicts.with_columns(pl.col(OBSERVED, FILE, LINE).first().over(keys).name.prefix(_FIRST))
    rows = rows.filter(pl.col(OBSERVED).ne_missing(pl.col(_FIRST + OBSERVED)))
    flaws = []
    for row in rows.unique(keys, keep="first", maintain_order=True)[:most].iter_rows(named=True):
        value, file, line = (row[_FIRST + column] for column in (OBSERVED, FILE, LINE))
        this, other = ("NA" if each is None else spell(each) for each in (row[OBSERVED], value))
        place = f"line {line}" if file == row[FILE] else f"line {line} of {names[file]}"
        version = f" as of {row[AS_OF]}" if row[AS_OF] else ""
        message = f"{describe_task(row, task_ids)}{version} is {this} here and {other} on {place}"
        flaws.append(Flaw(code="truth_conflict", file=names[row[FILE]], line=row[LINE], message=message))
    return flaws
