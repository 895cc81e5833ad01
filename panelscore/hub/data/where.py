"""The `where` conditions, as filters on a table of text."""

from collections.abc import Collection, Sequence

import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import MODEL, ROUND
from panelscore.hub.messages import bad_option
from panelscore.hub.models.options import ScoringOptions
from panelscore.models.base import Notice
from panelscore.models.conditions import Condition, parse_condition
from panelscore.tables.numbers import CellError
from panelscore.tables.where import Match, match
from panelscore.wording import listing, quoted, shown


def check_columns(option: str, wanted: Sequence[str], known: Sequence[str]) -> None:
    for index, column in enumerate(wanted):
        if column not in known:
            raise bad_option(f"{option}/{index}", f"the hub has no column {shown(column)}; it has {listing(known, 50)}")


def matching_values(column: str, values: list[str], where: list[str]) -> set[str]:
    """Those that meet the conditions on one column. The files of other rounds, for one, need not be read."""
    kept = set(values)
    for index, condition in enumerate(map(parse_condition, where)):
        if condition.column == column:
            kept = _match(index, condition, kept).kept
    return kept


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
        column = condition.column
        values = rounds if column == ROUND else table[column].unique().fill_null("")
        kept, absent = _match(index, condition, set(values))
        if absent:
            message = f"No forecast has the {column} {quoted(absent)}, which a condition names."
            warnings.append(Notice(code="unknown_value", message=message))
        kept |= {exempt} if exempt and column == MODEL else set()
        allowed = pl.Series([value or None for value in kept], dtype=pl.String)
        tests.append(pl.col(column).is_in(allowed.implode(), nulls_equal=True))
    return table.filter(*tests) if tests else table


def _match(index: int, condition: Condition, values: Collection[str]) -> Match:
    try:
        return match(condition, values, is_typed=False)
    except CellError as error:
        raise bad_option(f"where/{index}", str(error)) from None


def needed_rounds(rounds: list[str], options: ScoringOptions) -> set[str]:
    """Only these are read, so a round's weights cannot depend on later files, nor be stopped by a fault in one."""
    if not rounds:
        raise InvalidInputError("The hub has no model output yet.", code="no_forecasts")
    return matching_values(ROUND, rounds, options.where).intersection(options.rounds_in_reach(rounds))
