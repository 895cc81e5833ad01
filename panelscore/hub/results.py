"""A hub's results as callers get them: the data of `models`, with its tables and its page.

Columns have the names of hubEvals, hubEnsembles and hubverse model output. A result's first table is the main one.
"""

import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from panelscore.hub.models.flaws import Flaw
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.results import (
    BacktestData,
    EnsembleData,
    EnsembleFile,
    EnsembleValue,
    EvaluationData,
    ModelWeight,
    Shift,
    TrackRecord,
    WeightsData,
    coverage_column,
)
from panelscore.hub.models.validation import Validation
from panelscore.hub.output_types import output_type_named
from panelscore.hub.report.standings import standings
from panelscore.models.base import Notice, Output
from panelscore.scoring.kinds.quantiles import Distributional
from panelscore.tables.archive import pack
from panelscore.tables.files import MEDIA_TYPES, Export, SourceFile
from panelscore.tables.records import JsonRow
from panelscore.tables.tabular import TableMakers, Tabular
from panelscore.tables.writer import Table, Value, Verbatim, csv_bytes

if TYPE_CHECKING:
    import polars as pl

FileFormat = Literal["csv", "parquet"]

_NEGATIVE_NUMBER = re.compile(r"-[1-9]\d*|-(?:0|[1-9]\d{0,5})\.\d{0,3}[1-9]")
# A signed number, perhaps with words: +1, -2+, -1 to 1. No function, cell or sum can be written so.
PLAIN_LABEL = re.compile(r"[+-]+|[+-]\d[\d.]*[%+-]?(?:[ _][a-z]+(?:[ _][+-]?\d[\d.]*%?)?)*", re.ASCII)
_RATIOS = ["relative_wis_low", "relative_wis_high", "relative_wis_after_warm_up"]


class Evaluation(Tabular, EvaluationData):
    """Every model's scores."""

    def rows_table(self, rows: Iterable[JsonRow]) -> Table:
        """`rows` may be streamed apart from the result. Those that release 1.0.0 stored lack the later columns."""
        header = ["model_id", *self.options.by, *score_columns(self.options, scaled=bool(self.options.baseline))]
        return _table("scores", header, (dict.fromkeys(header) | _flat(row) for row in rows))

    def table_makers(self) -> TableMakers:
        return {"scores": lambda: self.rows_table(row.model_dump() for row in self.rows)}

    def _printed(self) -> Iterator[Table]:
        """The best first, in each group."""
        groups = [group for _, of_target in standings(self) for group in of_target]
        scores = (f"{each.score}{end}" for each in groups for end in ("_scaled" * each.scaled + "_relative_skill", ""))
        ranked = self.model_copy(update={"rows": [row for group in groups for row in group.rows]})
        yield ranked._part("scores", "model_id", *self.options.by, "rank", "n", *scores, "*_coverage_90", "sa_robust")

    def leaderboard(self, name: str | None = None) -> str:
        """The result as one HTML page that loads nothing, under the hub's `name`."""
        from panelscore.hub.report.leaderboard import leaderboard  # slow to import

        return leaderboard(self, name)


class Weights(Tabular, WeightsData):
    """The weights of one round. The counts are of the earlier rounds."""

    def rows_table(self, rows: Iterable[JsonRow]) -> Table:
        return _table("weights", ["model_id", *self.options.by, "weight"], rows)

    def table_makers(self) -> TableMakers:
        return _weight_tables(self.rows, self.track_records, self.options.by)

    def _printed(self) -> Iterator[Table]:
        yield self._part("weights", "*", heaviest_first=True)


class Ensemble(Tabular, EnsembleData):
    """The ensemble of one round. The counts are of that round, and need no truth."""

    def rows_table(self, rows: Iterable[JsonRow]) -> Table:
        """With ids as the hub spells them, and whole values as whole numbers if it wants those."""
        file, plain = self.file, {label: Verbatim(label) for label in self.file.plain_labels}
        whole = self.options.rounding not in (None, "none") or file.column_types.get("value") == "integer"

        def cells(row: JsonRow) -> list[Value]:
            *ids, level, value = (row[name] for name in header)
            if isinstance(level, float):
                level = file.levels.get(repr(level), _whole(level))
            return [*(plain.get(each) or _cell(each) for each in (*ids, level)), _whole(value) if whole else value]

        header = [*self.task_ids, *EnsembleValue.model_fields]
        return Table("ensemble", header, map(cells, rows))

    def export(self, format: FileFormat = "csv", table: str | None = None) -> Export:
        """The model-output file, or another table: its `name`, and its bytes as `content`."""
        return as_export(self, table, format)

    def table_makers(self) -> TableMakers:
        by = list(self.weights[0].model_extra or ()) if self.weights else []
        shifts = list(dict.fromkeys([*self.task_ids, *Shift.model_fields]))
        return {
            "ensemble": lambda: self.rows_table(map(dict, self.rows)),
            **_weight_tables(self.weights, self.track_records, by),
            "shifts": lambda: _table("shifts", shifts, map(dict, self.shifts)),
        }


class Backtest(Tabular, BacktestData):
    """What each candidate would have done, had it been used in each round with what was known then."""

    def rows_table(self, rows: Iterable[JsonRow]) -> Table:
        return self._scores("rounds", rows, ["round_id"], [])

    def table_makers(self) -> TableMakers:
        weights = ["round_id", *self.by, "name", "model_id", "weight"]
        makers = {
            "backtest": lambda: self._scores("backtest", map(dict, self.summary), [], _RATIOS),
            "rounds": lambda: self.rows_table(map(dict, self.rows)),
            "weights": lambda: _table("weights", weights, map(dict, self.weights)),
        }
        if self.forecasts:
            makers["forecasts"] = lambda: _table("forecasts", list(self.forecasts[0]), self.forecasts)
        return makers

    def _printed(self) -> Iterator[Table]:
        yield self._part("backtest", *self.by, "name", "n", self.score, f"relative_{self.score}", "*_low", "*_high")

    def report(self, name: str | None = None) -> str:
        """The result as one HTML page that loads nothing, under the hub's `name`."""
        from panelscore.hub.report.backtest import backtest_page  # slow to import

        return backtest_page(self, name)

    def _scores(self, name: str, rows: Iterable[JsonRow], before: list[str], after: list[str]) -> Table:
        coverages = map(coverage_column, self.options.intervals)
        columns = [*before, *self.by, "name", "n", "wis", "relative_wis", *coverages, "effective_models", *after]
        header = [each if each in self.by else each.replace("wis", self.score) for each in columns]
        return _table(name, columns, rows)._replace(header=header)


class HubCheck(Tabular, Output):
    """Every flaw of a hub's files."""

    files: int
    """Files of model output that could be read."""
    forecasts: int
    """Their forecasts, of every output type."""
    flaws: list[Flaw]
    """By file, then by line."""
    warnings: list[Notice]
    """What is no flaw but is good to know, such as what had to be assumed."""

    def table_makers(self) -> TableMakers:
        return {
            "flaws": lambda: Table("flaws", list(Flaw.model_fields), ([*dict(each).values()] for each in self.flaws))
        }


@dataclass(frozen=True)
class Dashboard:
    """What the hubverse's dashboard reads. `options` is predevals-options.json; `scores` go by their path."""

    options: dict[str, Any]
    scores: dict[str, "pl.DataFrame"]
    warnings: list[Notice]

    def files(self) -> dict[str, bytes]:
        """Each file's content, by its path."""
        files = {"predevals-options.json": json.dumps(self.options, indent=2, ensure_ascii=False).encode() + b"\n"}
        for path, frame in self.scores.items():
            cells = ([_as_r_writes(value) for value in row] for row in frame.fill_nan(None).iter_rows())
            files[path] = csv_bytes(Table(path, frame.columns, cells))
        return files

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the files into a folder, over any of the same names."""
        for name, content in self.files().items():
            (path := Path(folder).expanduser() / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)

    def export(self) -> Export:
        """The files as one zip archive."""
        content = pack(SourceFile(*file) for file in self.files().items())
        return Export("dashboard.zip", MEDIA_TYPES["zip"], content, self.warnings)


AnyHubResult = Evaluation | Weights | Ensemble | Backtest


def as_export(
    result: AnyHubResult | HubCheck | Validation, name: str | None = None, format: FileFormat = "csv"
) -> Export:
    """A table as a file: by default the main one, or a back-test's forecasts if they were asked for.

    It has one warning of each kind, since a header has no room for them all.
    """
    if name is None and isinstance(result, Backtest) and result.forecasts:
        name = "forecasts"
    table, warnings = result.plain_table(name), {notice.code: notice for notice in reversed(result.warnings)}
    file = result.file if isinstance(result, Ensemble) and table.name == "ensemble" else EnsembleFile()
    notices = [*reversed(warnings.values()), *format_notices(file, format)]
    content = csv_bytes(table) if format == "csv" else _parquet_bytes(result, name, file.column_types)
    return Export(f"{file.name or table.name}.{format}", MEDIA_TYPES[format], content, notices)


def format_notices(file: EnsembleFile, format: str) -> list[Notice]:
    message = f"The hub would not accept this file: it takes {' or '.join(file.formats)}, and not {format}."
    return [Notice(code="format_not_allowed", message=message)] if file.formats and format not in file.formats else []


def _parquet_bytes(result: Tabular, name: str | None, types: dict[str, str]) -> bytes:
    """A column keeps its own type if the one that is wanted cannot hold its cells."""
    import polars as pl

    from panelscore.hub.validation.cells import POLARS_TYPES

    frame, cells = result.table(name), zip(*result.plain_table(name).rows, strict=True)
    for column, values in zip(frame.columns, cells if types else (), strict=False):
        text = pl.Series(column, [None if value is None else str(value) for value in values], pl.String)
        if (kind := types.get(column, "character")) == "logical":
            text = text.str.to_lowercase().replace_strict({"true": 1, "false": 0}, default=None)
        elif kind == "Date":
            text = text.str.to_date("%Y-%m-%d", strict=False)
        if (typed := text.cast(POLARS_TYPES[kind], strict=False)).null_count() == values.count(None):
            frame = frame.with_columns(typed)
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def score_columns(options: EvaluationOptions, *, scaled: bool) -> list[str]:
    """Those of an evaluation's table, after the model and the task ids."""
    kind = output_type_named(options.output_type).kind
    skills = ["relative_skill", "scaled_relative_skill"][: 1 + scaled]
    coverage, accuracy = [], []
    if issubclass(kind, Distributional):
        coverage = list(map(coverage_column, options.intervals))
        accuracy = [
            "sa",
            *(f"{test}_{part}" for test in options.tests for part in ("statistic", "p_value", "log10_p_value")),
            *("bias_p_value", "underconfidence_p_value"),
            *(f"pit_bin_{number}" for number in range(1, options.pit_bins + 1)),
            *("sa_robust", "too_wide_p_value", "off_center_p_value"),
        ]
    return [
        *("n", *kind.scores, *coverage),
        *(f"{score}_{skill}" for score in kind.relative for skill in skills),
        *(*accuracy, "rank", "task_share", "n_rounds"),
        *(f"{skill}_{end}" for skill in skills for end in ("lower", "upper")),
    ]


def _flat(row: JsonRow) -> JsonRow:
    tests = {f"{name}_{part}": value for name, test in row.get("tests", {}).items() for part, value in test.items()}
    return tests | {f"pit_bin_{number}": count for number, count in enumerate(row.get("pit_histogram", []), 1)} | row


def _weight_tables(weights: Sequence[ModelWeight], records: Sequence[TrackRecord], by: Sequence[str]) -> TableMakers:
    """The weights, and each member's weight beside the measures that its scheme used."""
    header = ["model_id", *by, "weight"]
    names = dict(records[0]) if records else {}  # a scheme may have measures of its own
    used = [name for name in names if any(dict(each)[name] is not None for each in records)]
    weight_of = {tuple(map(dict(each).get, header[:-1])): each.weight for each in weights}
    rows = (
        dict.fromkeys(by) | dict(each) | {"weight": weight_of[tuple(map(dict(each).get, header[:-1]))]}
        for each in records
    )
    return {
        "weights": lambda: _table("weights", header, map(dict, weights)),
        "track_records": lambda: _table("track_records", list(dict.fromkeys(header + used)), rows),
    }


def _table(name: str, header: Sequence[str], rows: Iterable[JsonRow]) -> Table:
    return Table(name, header, ([_cell(row[column]) for column in header] for row in rows))


def _as_r_writes(value: Value) -> Value:
    return "NA" if value is None else "Inf" if value == math.inf else _cell(value)


def _whole(value: float) -> float | int:
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _cell(value: Value) -> Value:
    """The horizon -1 goes out as a number, for as text it would be guarded like a formula."""
    if isinstance(value, str) and _NEGATIVE_NUMBER.fullmatch(value):
        return float(value) if "." in value else int(value)
    return value
