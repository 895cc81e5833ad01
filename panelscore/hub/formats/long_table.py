"""Every model's forecasts in one table, as hubData's `collect_hub` and scoringutils have them."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub import columns
from panelscore.hub.columns import FAULT, FILE, LEVEL, LINE, MODEL, OUTPUT_TYPE, ROUND, VALUE
from panelscore.hub.formats import families, legacy
from panelscore.hub.formats.forecasts import ABBREVIATIONS, Forecasts, Reading, Submission, from_rows, row_flaws
from panelscore.hub.formats.model_output import round_and_model
from panelscore.hub.formats.open_tables import OpenTable, frame_table, open_table, read_rows
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.output_types import LABELLED_TYPES, SAMPLE
from panelscore.hub.rounds import as_day
from panelscore.tables.files import SourceFile

# Each column under the names that it goes by. The first that a table has counts.
_MODELS = (MODEL, "model")
_VALUES = (VALUE, "predicted", "prediction")
_OBSERVED = ("observed", "oracle_value", "observation", "true_value")
_ROUNDS = (ROUND, *columns.ORIGINS, "nowcast_date", families.ORIGIN)
# In a table with no output_type, the column of ids tells the type.
_TYPE_OF_IDS = {
    "quantile_level": "quantile",
    "quantile": "quantile",
    "sample_id": "sample",
    "sample": "sample",
    "predicted_label": "pmf",
}
_ONLY_MODEL, _ONLY_ROUND = "model", "all"


def read_long_table(table: OpenTable, reading: Reading) -> tuple[Forecasts, OpenTable | None]:
    """The forecasts, and their observations as target data if the table has them.

    Each model and round is one submission.
    """
    table = table.renamed(reading.renames, keeping=VALUE)
    model, value, observed, ids = (_first(table, names) for names in (_MODELS, _VALUES, _OBSERVED, (*_TYPE_OF_IDS,)))
    if value is None:
        table.refuse_columns("there is no column value or predicted")
    rows, is_legacy = read_rows([table], reading.limits), legacy.is_legacy(table)
    own, read = {model, value, observed, OUTPUT_TYPE, LEVEL}, from_rows
    if not model and _has_abbreviations(table):
        rows, model = rows.with_columns(_joined_name()), MODEL
    if (parameter := families.parameter_column(table)) and families.has_families(rows, parameter):
        rows = rows.with_columns(pl.lit(SAMPLE.name).alias(OUTPUT_TYPE), pl.col(parameter).alias(LEVEL))
        own, read = own | {parameter, *families.OWN_COLUMNS}, families.from_families
    elif is_legacy:
        rows, own = legacy.as_hubverse(rows), own | set(legacy.OWN_COLUMNS)
    elif OUTPUT_TYPE in table.columns:
        table.require(LEVEL)
    elif ids:
        rows, own = (
            rows.with_columns(pl.lit(_TYPE_OF_IDS[ids]).alias(OUTPUT_TYPE), pl.col(ids).alias(LEVEL)),
            own | {ids},
        )
    else:
        rows = rows.with_columns(pl.lit(_point_type(table, reading)).alias(OUTPUT_TYPE), pl.lit(None).alias(LEVEL))
    task_ids, ignored = reading.split_columns([name for name in table.columns if name not in own])
    table.require_task_ids(task_ids)

    rows, names, flaws = _numbered(rows.rename({value: VALUE}), table.name, model, _first(table, _ROUNDS))
    submissions = [Submission(table.name, *pair, task_ids, ignored) for pair in names]
    forecasts = read(rows, list(task_ids), submissions, reading)
    forecasts = Forecasts(submissions, forecasts.table.drop(ROUND, strict=False), [*flaws, *forecasts.flaws])
    truth = _observations(rows, task_ids, observed, table.name, labelled=ids == "predicted_label") if observed else None
    return legacy.with_horizons(forecasts) if is_legacy and not truth else forecasts, truth


def is_long_table(file: SourceFile, reading: Reading) -> bool:
    """Whether a file names its models in a column, and has several or no name that could be one model's."""
    try:
        if as_day(round_and_model(file.name)[0]):
            return False
        is_named = True
    except InvalidInputError:
        is_named = False
    with suppress(InvalidInputError):  # which is said when it is read
        table = open_table(file, reading.limits).renamed(reading.renames, keeping=VALUE)
        if (model := _first(table, _MODELS)) or _has_abbreviations(table):
            if not is_named or families.parameter_column(table):
                return True
            return read_rows([table], reading.limits).select(model or _joined_name()).drop_nulls().n_unique() > 1
    return False


def _has_abbreviations(table: OpenTable) -> bool:
    return set(ABBREVIATIONS) <= set(table.columns)


def _joined_name() -> pl.Expr:
    parts = pl.col(ABBREVIATIONS).cast(pl.String).str.strip_chars().replace(columns.MISSING, None)
    return pl.concat_str(parts, separator="-").alias(MODEL)


def _first(table: OpenTable, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if name in table.columns), None)


def _point_type(table: OpenTable, reading: Reading) -> str:
    """Quantiles under a header that is not known would pass for points, so the caller must say that they are."""
    if list(reading.output_types or ()) not in (["mean"], ["median"]):
        table.refuse_columns(
            "there is no column output_type, quantile_level, sample_id or predicted_label "
            "(for point forecasts, give the output_type mean or median)"
        )
    return (reading.output_types or ())[0]


def _numbered(
    rows: pl.DataFrame, name: str, model: str | None, round_id: str | None
) -> tuple[pl.DataFrame, list[tuple[str, str]], list[Flaw]]:
    """The rows with a `FILE` for each round and model, those pairs, and the flaws of rows that lack one of them."""
    said = (_ONLY_ROUND, _ONLY_MODEL)
    with suppress(InvalidInputError):
        said = round_and_model(name)
    given = {"_round": pl.col(round_id) if round_id else pl.lit(said[0])}
    given["_model"] = pl.col(model) if model else pl.lit(said[1])
    rows = rows.with_columns(**given)
    pairs = rows.select(*given).unique()
    tidy = columns.tidied(pairs.cast(pl.String), list(given)).rename({"_round": ROUND, "_model": MODEL})
    no_model = pl.when(pl.col(MODEL).is_null()).then(pl.lit("the row has no model"))
    lacking = no_model.when(pl.col(ROUND).is_null()).then(pl.lit(f"the row has no {round_id}"))
    tidy = tidy.with_columns(pl.coalesce(lacking, columns.id_fault(tidy, [ROUND, MODEL])).alias(FAULT))
    number = pl.when(pl.col(FAULT).is_null()).then(pl.struct(MODEL, ROUND)).rank("dense") - 1
    tidy = tidy.with_columns(number.cast(pl.UInt32).alias(FILE))
    lookup = pairs.hstack(tidy.select(FILE, FAULT))
    rows = rows.drop(FILE).join(lookup, list(given), "left", nulls_equal=True, maintain_order="left").drop(*given)
    flaws = []
    if rows[FAULT].count():
        # scoringutils keeps a row for an observation that nobody has forecast.
        has_value = ~pl.col(VALUE).cast(pl.String).fill_null("").str.strip_chars().is_in(columns.MISSING)
        flaws = row_flaws(rows.filter(has_value).with_columns(pl.lit(0).alias(FILE)), [(name, None)])
        rows = rows.filter(pl.col(FAULT).is_null())
    names = tidy.filter(pl.col(FAULT).is_null()).unique(FILE).sort(FILE).select(ROUND, MODEL).rows()
    return rows.drop(FAULT), names, flaws


def _observations(rows: pl.DataFrame, task_ids: tuple[str, ...], column: str, name: str, labelled: bool) -> OpenTable:
    """Laid out as an oracle. Beside a pmf or a cdf, an observation is the oracle's 0 or 1, or else the category."""
    kind, observed = pl.col(OUTPUT_TYPE).cast(pl.String), pl.col(column)
    if labelled:
        cells = [kind, observed.alias(LEVEL), pl.lit(1).alias("oracle_value")]
    else:
        is_probability = kind.is_in(LABELLED_TYPES)
        cells = [
            *(pl.when(is_probability).then(each) for each in (kind, pl.col(LEVEL))),
            observed.alias("oracle_value"),
        ]
    known = observed.is_not_null() & (observed != "NA") if rows.schema[column] == pl.String else observed.is_not_null()
    found = rows.filter(known).select(*task_ids, *cells, LINE)
    found = found.unique(found.drop(LINE).columns, keep="first", maintain_order=True)
    return replace(frame_table(name, found.drop(LINE)), lines=found[LINE])
