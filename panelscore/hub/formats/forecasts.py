"""Forecasts of any output type as one table, with a row for each."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from panelscore.errors import LimitError
from panelscore.hub.columns import FAULT, FILE, LEVEL, LEVELS, LINE, MISSING, MODEL, OUTPUT_TYPE, ROUND, TYPE, id_fault
from panelscore.hub.formats.grouping import group_rows
from panelscore.hub.formats.open_tables import without_blank_rows
from panelscore.hub.formats.values import FORECAST_COLUMNS, build_forecasts
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.output_types import OUTPUT_TYPES, SAMPLE, OutputType
from panelscore.limits import Limits

UNKNOWN_TYPE = "unknown"
# The two halves of a model_id, which are no task ids.
ABBREVIATIONS = ("team_abbr", "model_abbr")
_ROWS = "_rows"
# The scenario hubs leave a sample's output_type_id empty, and number it in these.
_RUN_COLUMNS = ("run_grouping", "stochastic_run")


@dataclass(frozen=True)
class Submission:
    """One model's output for one round: a file, or a part of a long table. `rows` counts them by output type.

    It is not `whole` if release 1.0.0 stored it, which kept only the quantiles.
    """

    name: str
    round_id: str
    model_id: str
    task_ids: tuple[str, ...]
    ignored_columns: tuple[str, ...] = ()
    rows: dict[str, int] = field(default_factory=dict)
    whole: bool = True


@dataclass(frozen=True)
class Forecasts:
    """The table has `FILE`, which numbers the submissions, `TYPE`, the task ids and `FORECAST_COLUMNS`.

    `flaws` are the files and rows that were passed over.
    """

    submissions: list[Submission]
    table: pl.DataFrame
    flaws: list[Flaw] = field(default_factory=list)

    @property
    def task_ids(self) -> list[str]:
        return self.task_ids_in()

    def task_ids_in(self, rounds: Collection[str] | None = None) -> list[str]:
        """Those of these rounds' files, or of all."""
        layouts = dict.fromkeys(each.task_ids for each in self.submissions if not rounds or each.round_id in rounds)
        return list(dict.fromkeys(name for names in layouts for name in names))

    @property
    def models(self) -> list[str]:
        return sorted({submission.model_id for submission in self.submissions})

    @property
    def n_files(self) -> int:
        return len({submission.name for submission in self.submissions})

    def named(self, output_type: str | None = None) -> pl.DataFrame:
        """The table with each forecast's `MODEL` and `ROUND`, perhaps of one output type only."""
        table = self.table
        if output_type and not (own := table[TYPE] == output_type).all():
            table = table.filter(own)
        names = [(submission.model_id, submission.round_id) for submission in self.submissions]
        return table.hstack(pl.DataFrame(names, {MODEL: pl.String, ROUND: pl.String}, orient="row")[table[FILE]])

    def only(self, numbers: Sequence[int]) -> "Forecasts":
        """With only these submissions."""
        if len(numbers) == len(self.submissions):
            return self
        renumbered = pl.col(FILE).replace_strict(numbers, range(len(numbers)), default=None, return_dtype=pl.UInt32)
        table = self.table.with_columns(renumbered).drop_nulls(FILE)
        return Forecasts([self.submissions[number] for number in numbers], table, self.flaws)


@dataclass(frozen=True)
class Reading:
    """How model output is read.

    Attributes:
        task_ids: By default every column that is not the format's own.
        output_types: The types to keep. With None, quantiles are kept, and other types only where there are none.
        sample_ids: Whether to keep them. They take twice the memory of the values.
    """

    limits: Limits
    task_ids: Sequence[str] | None = None
    output_types: Sequence[str] | None = tuple(OUTPUT_TYPES)
    sample_ids: bool = True
    renames: Mapping[str, str] = field(default_factory=dict)

    def split_columns(self, names: Sequence[str], surely: Sequence[str] = ()) -> tuple[tuple[str, ...], ...]:
        """The task ids among them, and the columns that are passed over. `surely` are task ids whatever is said."""
        others = [name for name in names if not name.startswith("_") and name not in (*_RUN_COLUMNS, *ABBREVIATIONS)]
        known = None if self.task_ids is None else {*self.task_ids, *map(self.renames.get, self.task_ids), *surely}
        unknown = tuple(name for name in others if known is not None and name not in known)
        return tuple(name for name in others if name not in unknown), unknown


def rows_by_type(submissions: Sequence[Submission]) -> dict[str, int]:
    rows = Counter[str]()
    for kind, count in (pair for submission in submissions for pair in submission.rows.items()):
        rows[kind] += count
    return dict(sorted(rows.items()))


def joined(parts: Sequence[Forecasts]) -> Forecasts:
    submissions: list[Submission] = []
    tables = [_no_forecasts([])]
    for part in parts:
        tables.append(part.table.with_columns(part.table[FILE] + len(submissions)))
        submissions += part.submissions
    return Forecasts(submissions, pl.concat(tables, how="diagonal"), [flaw for part in parts for flaw in part.flaws])


def from_rows(rows: pl.DataFrame, ids: list[str], submissions: list[Submission], reading: Reading) -> Forecasts:
    """`rows` has `FILE`, `LINE`, the `ids` and the hubverse's three columns. They are counted on the submissions."""
    flaws: list[Flaw] = []
    tables = []
    for output_type, own in _by_type(rows, submissions, reading, flaws):
        groups = group_rows(own, ids)
        own = _with_runs_as_ids(own) if output_type is SAMPLE else own
        table = build_forecasts(own, groups, output_type, reading.limits.max_levels, sample_ids=reading.sample_ids)
        if not groups.plain:
            found = table.select(FILE, LINE, id_fault(table, ids).alias(FAULT), pl.Series(_ROWS, groups.sizes))
            flaws += row_flaws(found, [(each.name, each.model_id) for each in submissions])
            table = table.filter(found[FAULT].is_null())
        if output_type.has_levels:
            _check_sets_of_levels(table, submissions, reading.limits)
        tables.append(table.with_columns(pl.lit(output_type.name).alias(TYPE)))
    return Forecasts(submissions, pl.concat(tables or [_no_forecasts(ids)], how="diagonal"), flaws)


def row_flaws(rows: pl.DataFrame, sources: Sequence[tuple[str, str | None]]) -> list[Flaw]:
    """One flaw for each `FILE` and `FAULT` of the rows that have one. `sources` are the files' names and models."""
    count = pl.col(_ROWS).sum() if _ROWS in rows.columns else pl.len()
    found = rows.drop_nulls(FAULT).group_by(FILE, FAULT).agg(pl.col(LINE).min(), count).sort(FILE, LINE)
    return [
        Flaw(code="rows_unusable", file=sources[file][0], model_id=sources[file][1], line=line, rows=n, message=cause)
        for file, cause, line, n in found.iter_rows()
    ]


def _with_runs_as_ids(samples: pl.DataFrame) -> pl.DataFrame:
    if not (runs := [name for name in _RUN_COLUMNS if name in samples.columns]):
        return samples
    given = pl.col(LEVEL, *runs).cast(pl.String).replace(MISSING, None)
    run = pl.concat_str(pl.col(runs).str.strip_suffix(".0"), separator="_", ignore_nulls=True)
    return samples.with_columns(given).with_columns(pl.col(LEVEL).fill_null(run))


def _no_forecasts(ids: list[str]) -> pl.DataFrame:
    return pl.Schema({FILE: pl.UInt32(), **dict.fromkeys([TYPE, *ids], pl.String()), **FORECAST_COLUMNS}).to_frame()


def _by_type(
    rows: pl.DataFrame, submissions: list[Submission], reading: Reading, flaws: list[Flaw]
) -> Iterator[tuple[OutputType, pl.DataFrame]]:
    rows = rows.with_columns(rows[OUTPUT_TYPE].cast(pl.String))
    counts = _count_types(rows)
    if not {kind for _, kind, _ in counts} <= set(OUTPUT_TYPES):
        rows = _with_tidy_types(rows, submissions, flaws)
        counts = _count_types(rows)
    for file, kind, count in counts:
        submissions[file].rows[kind] = count
    found = {kind for _, kind, _ in counts}
    for kind in reading.output_types or (["quantile"] if "quantile" in found else OUTPUT_TYPES):
        if kind in found:
            yield OUTPUT_TYPES[kind], rows if len(found) == 1 else rows.filter(rows[OUTPUT_TYPE] == kind)


def _count_types(rows: pl.DataFrame) -> list[tuple[int, str, int]]:
    """The rows of each file and output type."""
    if len(rows) and rows[OUTPUT_TYPE].eq_missing(kind := rows[OUTPUT_TYPE][0]).all():
        runs, counts = rows[FILE].rle().struct.unnest(), Counter[int]()
        for count, file in runs.iter_rows():
            counts[file] += count
        return [(file, kind, count) for file, count in counts.items()]
    return rows.group_by(FILE, OUTPUT_TYPE).len().sort(FILE, OUTPUT_TYPE).rows()


def _with_tidy_types(rows: pl.DataFrame, submissions: list[Submission], flaws: list[Flaw]) -> pl.DataFrame:
    rows = without_blank_rows(rows).with_columns(pl.col(OUTPUT_TYPE).str.strip_chars().str.to_lowercase())
    kind = pl.col(OUTPUT_TYPE).fill_null("")
    causes = {OUTPUT_TYPE: "the header is repeated"} | dict.fromkeys(["", "na"], "the row has no output_type")
    found = rows.select(FILE, LINE, kind.replace_strict(causes, default=None).alias(FAULT))
    flaws += row_flaws(found, [(each.name, each.model_id) for each in submissions])
    known = pl.when(kind.is_in(list(OUTPUT_TYPES))).then(kind).otherwise(pl.lit(UNKNOWN_TYPE))
    return rows.filter(found[FAULT].is_null()).with_columns(known)


def _check_sets_of_levels(table: pl.DataFrame, submissions: list[Submission], limits: Limits) -> None:
    if table[LEVELS].rle_id().max() or 0:
        for file, sets in table.group_by(FILE).agg(pl.col(LEVELS).drop_nulls().n_unique()).iter_rows():
            if sets > limits.max_levels:
                what = f"{submissions[file].name} has {sets:,} different sets of levels"
                raise LimitError(what, "max_levels", limits.max_levels)
