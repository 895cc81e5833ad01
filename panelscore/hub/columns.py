"""Column names and the text in task-id columns.

Task ids are text, so the location 01 keeps its zero. Our own columns start with an underscore, which no task id may.
"""

import re
from collections.abc import Iterable
from typing import TypeVar

import polars as pl

from panelscore.hub.rounds import ISO_DATE, natural_order
from panelscore.tables.writer import unguard
from panelscore.wording import shown

MODEL, ROUND = "model_id", "round_id"
OUTPUT_TYPE, LEVEL, VALUE = "output_type", "output_type_id", "value"
TARGET, HORIZON = "target", "horizon"
ORIGINS = ("origin_date", "reference_date", "forecast_date")
# What the day that a task is about may be called, the likeliest first.
DATES = ("target_end_date", "target_date", "date", "truth_date", "time_idx")

FILE = "_file"  # the number of the file that a row came from
LINE = "_line"  # its line in a CSV file, or its row in another file
TASK = "_task"  # the number of its task among those of a selection
TYPE = "_type"  # a forecast's output type
# What its values stand for, as text. Forecasts with the same text have equally many values. Quantiles have their rising
# levels with spaces between them, samples their number, a pmf or cdf its labels, and a mean or median nothing.
LEVELS = "_levels"
VALUES = "_values"  # its values, as a list
SAMPLE_IDS = "_sample_ids"  # the ids of its samples, as a list
ORDERED = "_ordered"  # whether the categories of a pmf are in their true order
LOG_WEIGHT = "_log_weight"  # its weight in an ensemble, on any scale
FAULT = "_fault"  # why it is refused, in which case it has no levels or values
OBSERVED = "_observed"
LABEL = "_label"  # the category or threshold that a row of an oracle is about
AS_OF = "_as_of"  # the day on which an observation was published, if that is known
TAKEN = "_taken"  # the day of the data from which an oracle took it, if that is known

MISSING = ["", "NA"]
LONGEST_ID = 200

_MOST_CAUSES = 20
_NAME = re.compile(r"[^\W_][\w .\-]{0,99}")
_PLAIN = r"^[A-Za-z0-9+<>-](?:[ -9;-~]{0,100}[!-9;-~])?$"  # printable ASCII with no colon, so no time of day
_DECIMAL = re.compile(r"^-?[0-9]*\.[0-9]+(?:[eE][+-]?[0-9]+)?$|^-?[0-9]+[eE][+-][0-9]+$")
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d)[T ]00:00(?::00(?:\.0+)?)?(?:Z|[+-]00:?00| UTC)?$"
_LOOKS_LIKE_DATE = r"^(?:\d{1,4}[/.\- ]\w{1,9}[/.\- ]+\d{1,4}|\w{3,9} \d{1,2},? \d{4}|\d{5}$)"

_Text = TypeVar("_Text", pl.Series, pl.Expr)


def is_task_id_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def numbers(column: pl.Series) -> pl.Series:
    """The column as floats; null where it holds no number."""
    if column.dtype == pl.Float64 or column.dtype.is_integer():
        return column.cast(pl.Float64)
    column = column.cast(pl.String)  # by way of text, a 32-bit 0.025 stays 0.025
    parsed = column.cast(pl.Float64, strict=False)
    if parsed.null_count() > column.null_count():
        return column.str.strip_chars().cast(pl.Float64, strict=False)
    return parsed


def as_dates(text: _Text) -> _Text:
    """Null where the text is no date that is written as YYYY-MM-DD."""
    return text.str.to_date("%Y-%m-%d", strict=False)


def is_date_name(name: str) -> bool:
    return name == "date" or name.endswith("_date")


def plain_label(label: str) -> str:
    """With one spelling for 5, 5.0 and 5.00."""
    return f"{float(label):.12g}" if _DECIMAL.fullmatch(label) else label


def as_labels(ids: pl.Series, *, plain: bool = False) -> pl.Series:
    """Output type ids as tidy text, and null for what cannot be an id. Floats are always written `plain`."""
    given = ids.unique().drop_nulls()
    text = tidied(given.cast(pl.String).to_frame(LABEL), [LABEL])[LABEL]
    if plain or ids.dtype.is_float():
        decimal = text.str.contains(_DECIMAL.pattern).fill_null(False).arg_true()
        text = text.scatter(decimal, list(map(plain_label, text[decimal]))) if len(decimal) else text
    sound = ((text.str.len_chars() <= LONGEST_ID) & ~text.str.contains(r"\p{Cc}")).fill_null(False)
    if sound.all() and text.equals(given.cast(pl.String)):
        return ids.cast(pl.String)
    old = given.cast(pl.String).filter(sound)
    return ids.cast(pl.String).replace_strict(old, text.filter(sound), default=None, return_dtype=pl.String)


def in_label_order(names: Iterable[str]) -> list[str]:
    """By size if all are numbers, and else in `natural_order`."""
    text = pl.Series(list(names), dtype=pl.String)
    sizes = numbers(text)
    if sizes.has_nulls():
        return sorted(text, key=natural_order)
    return pl.DataFrame([sizes.alias(VALUE), text.alias(LABEL)]).sort(VALUE, LABEL)[LABEL].to_list()


def as_text(column: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The column as text, and its distinct values. Only these are written out, for that is slow with dates."""
    distinct = column.unique().drop_nulls()
    if not column.dtype.is_temporal():
        return column.cast(pl.String), distinct.cast(pl.String)
    text = distinct.cast(pl.String)
    return column.to_physical().replace_strict(distinct.to_physical(), text, default=None, return_dtype=pl.String), text


def is_plain(distinct: pl.Series) -> bool:
    """A quick look that spares most task ids the tidying and the checks, which would find nothing in them."""
    return (
        distinct.str.contains(ISO_DATE if is_date_name(distinct.name) else _PLAIN).all()
        and not (distinct == "NA").any()
    )


def _tidy_spellings(column: pl.Series) -> dict[str, str | None]:
    """The values that have a tidier form: with no spaces around them, no time of midnight, and null for NA."""
    given = column.unique().drop_nulls()
    tidy = given.str.strip_chars().str.replace(_MIDNIGHT, "${1}")
    untidy = (given != tidy) | tidy.is_in(MISSING) | tidy.str.starts_with("'")
    pairs = zip(given.filter(untidy), tidy.filter(untidy), strict=True)
    return {old: None if new in MISSING else unguard(new) for old, new in pairs}


def tidied(table: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    changes = {name: _tidy_spellings(table[name]) for name in columns}
    return table.with_columns(pl.col(name).replace(change) for name, change in changes.items() if change)


def id_fault(table: pl.DataFrame, columns: list[str]) -> pl.Expr:
    """What is wrong with a row's ids: text that cannot be one, or a date that a spreadsheet has rewritten."""
    faults = [pl.lit(None, pl.String)]
    for column in columns:
        given = table[column].unique().drop_nulls()
        causes = {
            f"is longer than {LONGEST_ID} characters": given.str.len_chars() > LONGEST_ID,
            "holds a control character": given.str.contains(r"\p{Cc}"),
        }
        if is_date_name(column):
            rewritten = given.str.contains(_LOOKS_LIKE_DATE) & ~given.str.contains(ISO_DATE.removesuffix("$"))
            causes["is not written as YYYY-MM-DD"] = rewritten
        faults += (cell_fault(column, given.filter(bad), cause) for cause, bad in causes.items() if bad.any())
    return pl.coalesce(faults)


def cell_fault(column: str, cells: pl.Series, cause: str) -> pl.Expr:
    """The fault of the rows that have one of these cells. Only so many are quoted, for each makes a flaw of its own."""
    if cells.is_empty():
        return pl.lit(None, pl.String)
    cells = cells.sort()
    messages = [f"the {column} {shown(cell or '')} {cause}" for cell in cells.head(_MOST_CAUSES)]
    messages += [f"the {column} {cause}"] * (len(cells) - len(messages))
    return pl.col(column).replace_strict(cells, messages, default=None, return_dtype=pl.String)
