"""The `where` conditions, as filters on a table of text."""

import operator
import re
from collections.abc import Sequence

import polars as pl

from panelscore.hub.data.messages import bad_option
from panelscore.hub.data.spelling import respelled
from panelscore.hub.formats.columns import ISO_DATE, MISSING, MODEL, ROUND, numbers
from panelscore.models.base import Notice
from panelscore.models.conditions import Condition, parse_condition
from panelscore.wording import listing, quoted, shown

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def check_columns(option: str, wanted: Sequence[str], known: Sequence[str]) -> None:
    for index, column in enumerate(wanted):
        if column not in known:
            raise bad_option(f"{option}/{index}", f"the hub has no column {shown(column)}; it has {listing(known, 50)}")


def matching_values(column: str, values: list[str], where: list[str]) -> set[str]:
    """Those that meet the conditions on one column. The files of other rounds, for one, need not be read."""
    known = pl.Series(values, dtype=pl.String)
    for index, condition in enumerate(map(parse_condition, where)):
        if condition.column == column:
            known = known.filter(_meeting(condition, known, index, []))
    return set(known)


def matching(
    table: pl.DataFrame,
    where: list[str],
    columns: list[str],
    rounds: list[str],
    warnings: list[Notice],
    exempt: str | None = None,
) -> pl.DataFrame:
    """The rows that meet the conditions. Those on `MODEL` do not hold for the model `exempt`."""
    conditions = [parse_condition(text) for text in where]
    check_columns("where", [condition.column for condition in conditions], columns)
    tests = []
    for index, condition in enumerate(conditions):
        known = pl.Series(rounds) if condition.column == ROUND else table[condition.column].unique()
        kept = known.filter(_meeting(condition, known, index, warnings))
        test = pl.col(condition.column).is_in(kept.implode(), nulls_equal=True)
        tests.append(test | (pl.col(MODEL) == exempt) if exempt and condition.column == MODEL else test)
    return table.filter(*tests) if tests else table


def _meeting(condition: Condition, known: pl.Series, index: int, warnings: list[Notice]) -> pl.Series:
    if condition.operator in _ORDERINGS:
        return _ordered(condition, known, index)
    return _listed(condition, known, warnings)


def _listed(condition: Condition, known: pl.Series, warnings: list[Notice]) -> pl.Series:
    values = respelled(
        pl.Series([None if value in MISSING else value for value in condition.values], dtype=pl.String), known
    )
    if len(absent := values.filter(~values.is_in(known.implode(), nulls_equal=True)).fill_null("NA")):
        message = f"No forecast has the {condition.column} {quoted(absent)}, which a condition names."
        warnings.append(Notice(code="unknown_value", message=message))
    listed = known.is_in(values.implode(), nulls_equal=True)
    return listed if condition.operator == "=" else ~listed


def _ordered(condition: Condition, known: pl.Series, index: int) -> pl.Series:
    """Numbers are compared as numbers, and anything else as text, which is right for dates."""
    compare, bound = _ORDERINGS[condition.operator], numbers(pl.Series(condition.values))[0]
    if bound is None:
        if known.str.contains(ISO_DATE).any() and not re.fullmatch(ISO_DATE, condition.values[0]):
            raise bad_option(f"where/{index}", f"the {condition.column} is a date; write the bound as YYYY-MM-DD")
        if numbers(known).count() == known.count() > 0:
            raise bad_option(
                f"where/{index}", f"the {condition.column} is a number, unlike {shown(condition.values[0])}"
            )
        return compare(known, condition.values[0]).fill_null(False)
    if len(texts := known.filter(numbers(known).is_null()).drop_nulls()):
        cause = f"the {condition.column} {shown(texts.sort()[0])} is not a number, so it cannot be compared with one"
        raise bad_option(f"where/{index}", cause)
    return compare(numbers(known), bound).fill_null(False)
