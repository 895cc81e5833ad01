"""The Ecological Forecasting Initiative's long table, in which a `family` says what each row's `parameter` is.

In an `ensemble` it numbers a sample. A `normal` has the parameters `mu` and `sigma`, and is scored among the samples.
"""

from dataclasses import replace

import polars as pl

from panelscore.hub.columns import FAULT, FILE, LEVELS, OUTPUT_TYPE, SAMPLE_IDS, VALUES
from panelscore.hub.formats.forecasts import Forecasts, Reading, Submission, from_rows
from panelscore.hub.formats.open_tables import OpenTable
from panelscore.hub.output_types import NORMAL

FAMILY = "family"
# The day on which a team published is no part of its task.
OWN_COLUMNS = (FAMILY, "pub_datetime", "pub_date")
ORIGIN, DATE, TARGET = "reference_datetime", "datetime", "variable"

_OF_SAMPLES = ["ensemble", "sample"]


def parameter_column(table: OpenTable) -> str | None:
    """That of a table that has a `family` too. It may have been renamed."""
    has_family = FAMILY in table.columns and OUTPUT_TYPE not in table.columns
    return next((name for name in ("parameter", "sample_id", "sample") if has_family and name in table.columns), None)


def has_families(rows: pl.DataFrame, parameter: str) -> bool:
    """Beside ids of samples, `family` may be a task id like any other."""
    families = rows[FAMILY].unique().cast(pl.String).str.strip_chars().str.to_lowercase()
    return parameter == "parameter" or families.is_in([*_OF_SAMPLES, NORMAL]).any()


def from_families(rows: pl.DataFrame, ids: list[str], submissions: list[Submission], reading: Reading) -> Forecasts:
    """As `from_rows`, for rows of the output type `sample`. A forecast of any other family is refused by name."""
    forecasts = from_rows(rows, [*ids, FAMILY], submissions, replace(reading, sample_ids=True))
    if SAMPLE_IDS not in forecasts.table:
        return replace(forecasts, table=forecasts.table.drop(FAMILY))
    family, names = pl.col(FAMILY).str.to_lowercase().fill_null("NA"), pl.col(SAMPLE_IDS)
    is_normal, is_swapped = family == NORMAL, names.list.first() == "sigma"
    values = pl.when(is_normal & is_swapped).then(pl.col(VALUES).list.reverse()).otherwise(VALUES)
    cause = (
        pl.when(~is_normal & ~family.is_in(_OF_SAMPLES))
        .then(pl.format("the family {} is not one of ensemble, sample and normal", family))
        .when(pl.len().over(FILE, *ids) > 1)
        .then(pl.lit("it is given in two families"))
        .when(is_normal & (names.list.sort().list.join(" ") != "mu sigma"))
        .then(pl.lit("the parameters of a normal are mu and sigma"))
        .when(is_normal & (values.list.last() < 0))
        .then(pl.lit("its sigma is negative"))
    )
    is_point = is_normal & (values.list.last() == 0)  # which one sample says just as well
    table = forecasts.table.with_columns(
        pl.coalesce(FAULT, cause),
        pl.when(is_point).then(pl.lit("1")).when(is_normal).then(pl.lit(NORMAL)).otherwise(LEVELS).alias(LEVELS),
        pl.when(is_point).then(values.list.head(1)).otherwise(values).alias(VALUES),
        pl.when(is_point).then(names.list.head(1)).otherwise(names),
    )
    return replace(forecasts, table=table.drop(FAMILY, *([] if reading.sample_ids else [SAMPLE_IDS])))
