"""Target data: an oracle or a time series, long or with a column for each target.

Its versions are a column `as_of`, or snapshots: files named by date, such as `snapshots/2025-01-24-admissions.csv`.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from urllib.parse import unquote

import polars as pl

from panelscore.errors import Fault
from panelscore.hub import columns
from panelscore.hub.columns import AS_OF, FAULT, FILE, LABEL, LEVEL, LINE, OBSERVED, OUTPUT_TYPE, TARGET, TYPE, as_dates
from panelscore.hub.formats.forecasts import row_flaws
from panelscore.hub.formats.open_tables import OpenTable, read_text
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.models.stored import TruthRole
from panelscore.hub.output_types import LABELLED_TYPES
from panelscore.hub.rounds import ISO_DATE, as_day
from panelscore.limits import Limits
from panelscore.scoring.kinds.base import LARGEST_VALUE
from panelscore.tables.parquet_size import BYTES_PER_CELL
from panelscore.tables.text import refusal, unreadable
from panelscore.wording import shown

_VALUE_COLUMNS = ("oracle_value", "observation", "observed", "value")
_NO_TARGETS = {"as_of", "location", columns.HORIZON, TARGET, OUTPUT_TYPE, LEVEL, *_VALUE_COLUMNS}
_PARTITION = re.compile(r"(?:^|/)(\w+)=([^/]*)(?=/)")
_STANDARD = re.compile(r"(?:^|/)(oracle-output|time-series)(?:/|\.\w+$)")
_MISSING_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_DATE = re.compile(r"(?<![\d=])\d{4}-\d\d-\d\d(?!\d)")


@dataclass(frozen=True)
class Truth:
    """The table has `OBSERVED`, `AS_OF`, `LINE`, and as text every other column that could be a task id.

    If an oracle has rows for a pmf or a cdf, these have a `TYPE` and a `LABEL`, and their `OBSERVED` is 0 or 1.
    Files with the same `upload` are parts of one whole, and must not contradict each other. `day` is the `as_of`
    that was given with a file, or that its name has.
    """

    name: str
    table: pl.DataFrame
    upload: int = 0
    flaws: list[Flaw] = field(default_factory=list)
    role: TruthRole = "other"
    day: date | None = None

    @property
    def is_oracle(self) -> bool:
        return self.role == "oracle"

    @property
    def size(self) -> int:
        """About the bytes that it takes in memory."""
        return self.table.height * self.table.width * BYTES_PER_CELL

    @property
    def versions(self) -> list[date]:
        return self.table[AS_OF].drop_nulls().unique().sort().to_list()

    def observes(self, output_type: str | None) -> bool:
        """Whether it has any rows `of_type`."""
        if TYPE not in self.table.columns:
            return output_type is None and not self.table.is_empty()
        return self.table[TYPE].eq_missing(output_type).any()

    def of_type(self, output_type: str | None) -> "Truth":
        """With only the rows for a pmf or for a cdf, or with None only the plain observations."""
        if TYPE not in self.table.columns:
            return self if output_type is None else replace(self, table=self.table.clear())
        table = self.table.filter(pl.col(TYPE).eq_missing(output_type)).drop(TYPE)
        return replace(self, table=table if output_type else table.drop(LABEL))


@dataclass(frozen=True)
class TruthReading:
    """How target data is read.

    Attributes:
        target: What a file with no target column is for.
        task_ids, targets: Those of the forecasts, as far as they are known. They tell which columns hold a target.
        date_names: What the day that a task is about may be called, the likeliest first.
    """

    limits: Limits
    renames: Mapping[str, str] = field(default_factory=dict)
    target: str | None = None
    task_ids: Collection[str] = ()
    targets: Collection[str] = ()
    date_names: Sequence[str] = columns.DATES

    def joined_dates(self, names: Sequence[str]) -> list[str]:
        """The columns of dates that forecasts are joined on. Any other may hold any text."""
        shared = [name for name in names if name in (self.task_ids or columns.ORIGINS)]
        dates = [name for name in self.date_names if name in names]
        return list(filter(columns.is_date_name, [*shared, *(dates[:1] if set(dates).isdisjoint(shared) else [])]))


def read_truth(table: OpenTable, reading: TruthReading, as_of: date | None = None) -> Truth:
    """`as_of` stands in for a column that the file lacks, as do folders named `column=value`.

    Rows that cannot be used are left out, and are the result's flaws.
    """
    table = table.renamed(reading.renames)
    rows, value = _with_one_value_column(table, reading)
    partitions = _PARTITION.findall(table.name.replace(_MISSING_PARTITION, "NA"))
    folders = {key: unquote(text) for key, text in partitions if key not in rows.columns}
    rows = rows.with_columns(pl.lit(text).alias(key) for key, text in folders.items() if columns.is_task_id_name(key))
    kept = [name for name in rows.columns if columns.is_task_id_name(name) and name != value]
    rows = columns.tidied(rows.select(FILE, LINE, value, *kept), kept)
    for column, given in (("as_of", as_of), (TARGET, reading.target)):
        if given is not None:
            rows = _with_constant(rows, column, str(given), table.name)
    rows = _with_types(rows)
    rows = rows.with_columns(columns.numbers(rows[value]).alias(OBSERVED), _versions(rows).alias(AS_OF))
    rows = rows.with_columns(
        _fault(rows, value, reading.joined_dates(kept)).alias(FAULT), pl.col(OBSERVED).fill_nan(None)
    )
    flaws = row_flaws(rows, [(table.name, None)]) if rows[FAULT].count() else []
    rows = rows.filter(pl.col(FAULT).is_null()) if flaws else rows
    rows = rows.drop(FILE, FAULT, value, OUTPUT_TYPE, LEVEL, "as_of", strict=False)
    return Truth(table.name, rows, flaws=flaws, role=role_of(table.name, value), day=as_of)


def role_of(name: str, value_column: str | None = None) -> TruthRole:
    """By the hubverse's names for the two, and else by a file's own name or its column of observations."""
    if found := _STANDARD.findall(name := name.replace("\\", "/")):
        return "oracle" if found[-1] == "oracle-output" else "time_series"
    return "oracle" if value_column == "oracle_value" or "oracle" in name.rpartition("/")[2].lower() else "other"


def require_observations(truths: Sequence[Truth]) -> None:
    """A part of the target data may be empty, but not every part."""
    if truths and not any(len(truth.table) for truth in truths):
        causes = [flaw.fault() for truth in truths for flaw in truth.flaws]
        raise refusal(causes or [Fault("there are no observations", file=truths[0].name)])


def _with_one_value_column(table: OpenTable, reading: TruthReading) -> tuple[pl.DataFrame, str]:
    """The rows, and the column of observations. Columns that each hold a target are put under each other."""
    value = next((name for name in _VALUE_COLUMNS if name in table.columns), None)
    if value == "value" and OUTPUT_TYPE in table.columns:
        table.refuse_columns("this is model output, not target data")
    named = [name for name in table.columns if name in reading.targets and name not in _NO_TARGETS]
    if not (value or reading.targets):
        given = set(reading.renames.values()) - _NO_TARGETS - set(reading.task_ids)
        named = [name for name in table.columns if name in given and not columns.is_date_name(name)]
    if named and TARGET not in table.columns:
        rows = read_text(table, reading.limits).drop(value or [])
        rest = [name for name in rows.columns if name not in named]
        return rows.unpivot(named, index=rest, variable_name=TARGET, value_name="observation"), "observation"
    if value is None:
        table.refuse_columns(
            "there is no column oracle_value or observation "
            "(rename_columns can name it, as count=observation, or give a column a target's name)"
        )
    return read_text(table, reading.limits), value


def _with_constant(rows: pl.DataFrame, column: str, text: str, name: str) -> pl.DataFrame:
    if column in rows.columns:
        for line, cell in rows.filter(rows[column].ne_missing(text)).select(LINE, column).head(1).iter_rows():
            raise unreadable(name, f"the {column} {shown(cell or '')} is not the {shown(text)} that was given", line)
    return rows.with_columns(pl.lit(text).alias(column))


def _with_types(rows: pl.DataFrame) -> pl.DataFrame:
    if OUTPUT_TYPE not in rows.columns:
        return rows
    kind = rows[OUTPUT_TYPE].str.to_lowercase()
    if not (is_probability := kind.is_in(LABELLED_TYPES)).any():
        return rows
    if LEVEL not in rows.columns:  # then they do not say what happened
        return rows.filter(~is_probability.fill_null(False))
    label = columns.as_labels(rows[LEVEL])
    return rows.with_columns(**{TYPE: pl.when(is_probability).then(kind), LABEL: pl.when(is_probability).then(label)})


def _versions(rows: pl.DataFrame) -> pl.Expr:
    if "as_of" not in rows.columns:
        return pl.lit(None, pl.Date)
    texts = rows["as_of"].unique().drop_nulls()
    days = as_dates(texts)
    sound = (texts.str.contains(ISO_DATE) & (days.dt.year() > 0)).fill_null(False)
    return pl.col("as_of").replace_strict(texts.filter(sound), days.filter(sound), default=None, return_dtype=pl.Date)


def _fault(rows: pl.DataFrame, value: str, dates: list[str]) -> pl.Expr:
    """Why a row cannot be used."""
    unparsed = rows[value].filter(rows[OBSERVED].is_null()).unique().drop_nulls()
    texts = unparsed.filter(~unparsed.str.strip_chars().is_in(columns.MISSING))
    huge = rows[value].filter(rows[OBSERVED].fill_nan(None).abs() > LARGEST_VALUE).unique()
    causes = [
        columns.id_fault(rows, dates),
        columns.cell_fault(value, texts, "is not a number"),
        columns.cell_fault(value, huge, f"is further from 0 than {LARGEST_VALUE:g}"),
    ]
    if "as_of" in rows.columns:
        undated = rows["as_of"].filter(rows[AS_OF].is_null()).unique()
        causes.append(columns.cell_fault("as_of", undated, "is not a date written as YYYY-MM-DD"))
    return pl.coalesce(causes)


def series_of(name: str) -> str:
    """What the versions of a file have in common: its name with no folder, date, ending or `latest`."""
    stem = name.replace("\\", "/").rpartition("/")[2].rpartition(".")[0]
    return re.sub(r"latest|[\W_]", "", _DATE.sub("", stem).lower())


def snapshot_days(names: Iterable[str]) -> dict[str, date]:
    """The day of each file that has one in its name or as its folder, and has another version with another day.

    The names of the files in a partitioned set mean nothing.
    """
    series: dict[str, dict[str, date]] = defaultdict(dict)
    for name in names:
        if _STANDARD.search(path := name.replace("\\", "/")) or _PARTITION.search(path):
            continue
        *folders, file_name = path.split("/")
        found = _DATE.findall(file_name) or folders[-1:]
        if len(found) == 1 and (day := as_day(found[0])):
            series[series_of(name)][name] = day
    return {name: day for days in series.values() if len(set(days.values())) > 1 for name, day in days.items()}


def with_snapshots(truth: Truth, days: Mapping[str, date]) -> Truth:
    """Dated by its name if it is a snapshot, or the `latest` if it is one with no date. Its own `as_of` goes first."""
    if truth.versions:
        return truth
    if day := days.get(truth.name):
        return replace(truth, table=truth.table.with_columns(pl.lit(day).alias(AS_OF)), day=day)
    is_latest = not truth.is_oracle and series_of(truth.name) in map(series_of, days)
    return replace(truth, role="latest") if is_latest else truth


def changes_only(snapshots: Iterable[Truth]) -> Iterator[Truth]:
    """Snapshots of one series, oldest first, without the rows that repeat the snapshot before: nearly all of them."""
    earlier = None
    for truth in snapshots:
        table = truth.table
        keys = table.drop(LINE, AS_OF, OBSERVED).columns
        if not keys or len(truth.versions) != 1:
            earlier = None
            yield truth
            continue
        # A row that conflicts with another is kept on both sides, so that the conflict neither vanishes nor lasts.
        sole = table.select(keys).is_unique()
        news = table
        if earlier is not None and earlier.schema == table.schema and earlier[AS_OF][0] < table[AS_OF][0]:
            # Some rows stay in any case, to show that the version exists.
            changed = table.filter(sole).slice(1).join(earlier, [*keys, OBSERVED], "anti", nulls_equal=True)
            news = pl.concat([table.filter(sole).head(1), changed, table.filter(~sole)])
        earlier = table.filter(sole) if sole.any() else None
        yield replace(truth, table=news)
