"""Whole numbers that files spell differently, such as the locations 01 and 1, or the horizons 1 and 1.0."""

from dataclasses import replace

import polars as pl

from panelscore.hub.columns import AS_OF, FILE
from panelscore.hub.formats.truth import Truth
from panelscore.models.base import Notice
from panelscore.wording import listing

_WHOLE_NUMBER = r"^(?:\+|(-))?0*([0-9]+?)(?:\.0*)?$"


def plain_spelling(values: pl.Series) -> pl.Series:
    """Whole numbers with no leading zeros, plus sign or decimals. Other text stays as it is."""
    return values.str.replace(_WHOLE_NUMBER, "${1}${2}")


def respelled(values: pl.Series, known: pl.Series) -> pl.Series:
    """The values as `known` spells them, where that is clear."""
    known = known.unique().drop_nulls()
    plain = plain_spelling(known)
    clear = plain.is_unique()
    found = plain_spelling(values).replace_strict(plain.filter(clear), known.filter(clear), default=None)
    return found.cast(pl.String).fill_null(values)


def harmonise(
    forecasts: pl.DataFrame, truths: list[Truth], task_ids: list[str], warnings: list[Notice]
) -> tuple[pl.DataFrame, list[Truth]]:
    """Give each number one spelling in all the tables, unless one file uses two and so may mean two things."""
    for column in task_ids:
        sources = [(forecasts, FILE), *((truth.table, AS_OF) for truth in truths if column in truth.table.columns)]
        changes = _changes(column, sources, warnings)
        if changes:
            respell = pl.col(column).replace(changes)
            forecasts = forecasts.with_columns(respell)
            truths = [
                replace(truth, table=truth.table.with_columns(respell)) if column in truth.table.columns else truth
                for truth in truths
            ]
    return forecasts, truths


def _changes(column: str, sources: list[tuple[pl.DataFrame, str]], warnings: list[Notice]) -> dict[str, str]:
    """Each source is a table and the column that tells its files, or its versions, apart."""
    spellings = pl.concat([table[column].unique() for table, _ in sources]).unique().drop_nulls().sort()
    spellings = spellings.filter(plain_spelling(spellings).is_duplicated())
    if spellings.is_empty():
        return {}
    distinct: set[str] = set()
    for table, part in sources:
        used = table.select(part, column).unique().filter(pl.col(column).is_in(spellings.implode()))
        used = used.with_columns(plain_spelling(used[column]))
        distinct.update(used.filter(used.is_duplicated())[column])
    variants: dict[str, list[str]] = {}
    for plain, spelling in zip(plain_spelling(spellings), spellings, strict=True):
        variants.setdefault(plain, []).append(spelling)
    if distinct:
        pairs = listing(" and ".join(variants.pop(plain)) for plain in sorted(distinct))
        message = f"One file has both the {column} {pairs}, so these are taken to be different."
        warnings.append(Notice(code="ids_kept_apart", message=message))
    # Spreadsheets and data frames drop zeros and add decimals, so the spelling that has had neither done is the hub's.
    kept = {
        old: max(group, key=lambda text: ("." not in text, len(text))) for group in variants.values() for old in group
    }
    changes = {old: new for old, new in kept.items() if old != new}
    if changes:
        pairs = listing(f"{old} as {new}" for old, new in changes.items())
        warnings.append(Notice(code="ids_matched", message=f"The files spell the {column} differently; read {pairs}."))
    return changes
