"""The form in which a hub's files are kept in the database: the table that was read from each, as Parquet.

Model output has the file's task ids and `FORECAST_COLUMNS`, and also `TYPE` and `SAMPLE_IDS` unless it holds only
quantiles. Target data has the columns of `Truth`, and what the hub says of itself is `HubConfig` as JSON. These names
and types are a stored format, so changing them takes a migration.
"""

import io
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import polars as pl
from pydantic import TypeAdapter

from panelscore.hub.columns import FAULT, FILE, ROUND, SAMPLE_IDS, TYPE, VALUES
from panelscore.hub.formats.forecasts import Forecasts, Submission, joined
from panelscore.hub.formats.hub_config import TASKS, HubConfig
from panelscore.hub.formats.truth import Truth, role_of
from panelscore.hub.formats.values import FORECAST_COLUMNS
from panelscore.hub.models.stored import Amount, FileContents, HubFile, TruthRole
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.models.base import Notice
from panelscore.wording import listing

Packed = tuple[FileContents, bytes]

_CONFIG = TypeAdapter(HubConfig)


def pack_forecasts(forecasts: Forecasts, digests: Sequence[str]) -> Iterator[Packed]:
    whole = forecasts.table
    whole = whole if SAMPLE_IDS in whole else whole.with_columns(pl.lit(None, pl.List(pl.String)).alias(SAMPLE_IDS))
    tables = whole.partition_by(FILE, as_dict=True)
    for number, (submission, digest) in enumerate(zip(forecasts.submissions, digests, strict=True)):
        table = tables.get((number,), whole.clear())
        counts = dict(table[TYPE].value_counts().iter_rows())
        quantiles = table if list(counts) == ["quantile"] else table.filter(pl.col(TYPE) == "quantile")
        contents = FileContents(
            kind="model_output",
            name=submission.name,
            sha256=digest,
            model_id=submission.model_id,
            round_id=submission.round_id,
            task_ids=list(submission.task_ids),
            ignored_columns=list(submission.ignored_columns),
            n_forecasts=len(quantiles),
            n_refused=quantiles[FAULT].count(),
            n_values=int(quantiles[VALUES].list.len().sum()),
            other_output_types={kind: rows for kind, rows in submission.rows.items() if kind != "quantile"},
            output_types={kind: Amount(forecasts=counts.get(kind, 0), rows=n) for kind, n in submission.rows.items()},
        )
        task_ids = (name for name in submission.task_ids if name != ROUND)
        typed = (TYPE, SAMPLE_IDS) if _is_typed(contents) else ()
        yield contents, _parquet(table.select(*task_ids, *FORECAST_COLUMNS, *typed))


def unpack_forecasts(
    files: Sequence[FileContents], data: Sequence[bytes], output_type: str | None = None, *, sample_ids: bool = True
) -> Forecasts:
    """With the forecasts of one output type, or with None of all."""
    parts, kinds = [], [output_type] if output_type else list(OUTPUT_TYPES)
    for (_, typed), run in groupby(zip(files, data, strict=True), lambda pair: (pair[0].task_ids, _is_typed(pair[0]))):
        contents, blobs = zip(*run, strict=True)
        table = pl.scan_parquet(list(blobs))
        table = table if typed else table.with_columns(pl.lit("quantile").alias(TYPE))
        table = table if sample_ids and output_type in (None, "sample") else table.drop(SAMPLE_IDS, strict=False)
        table = table.filter(pl.col(TYPE) == output_type) if output_type else table
        counts = [sum(file.amount(kind)[0] for kind in kinds) for file in contents]
        numbers = pl.Series(FILE, np.arange(len(contents), dtype=np.uint32).repeat(counts))
        parts.append(Forecasts([submission_of(file) for file in contents], table.collect().with_columns(numbers)))
    return joined(parts)


def submission_of(file: FileContents) -> Submission:
    rows = {kind: amount.rows for kind, amount in file.output_types.items()}
    rows = rows or ({"quantile": file.n_values} if file.n_forecasts else {}) | file.other_output_types
    names = (file.name, str(file.round_id), str(file.model_id))
    return Submission(*names, tuple(file.task_ids), tuple(file.ignored_columns), rows, whole=is_whole(file))


def is_whole(file: FileContents) -> bool:
    """Whether every row of a file of model output is kept."""
    return file.other_output_types.keys() <= file.output_types.keys()


def same_table(data: bytes, other: bytes) -> bool:
    return data == other or pl.read_parquet(data).equals(pl.read_parquet(other))


def _is_typed(file: FileContents) -> bool:
    return bool(file.output_types.keys() - {"quantile"})


def pack_truth(truth: Truth, digest: str, target: str | None) -> Packed:
    counts = truth.table[TYPE].drop_nulls().value_counts().sort(TYPE).rows() if TYPE in truth.table else []
    contents = FileContents(
        kind="target_data",
        name=truth.name,
        sha256=digest,
        n_values=len(truth.table) - sum(rows for _, rows in counts),
        output_types={kind: Amount(forecasts=0, rows=rows) for kind, rows in counts},
        versions=truth.versions,
        role=truth.role,
        as_of=truth.day,
        target=target,
    )
    return contents, _parquet(truth.table)


def pack_config(config: HubConfig) -> bytes:
    return _CONFIG.dump_json(config)


def unpack_config(data: bytes | None) -> HubConfig:
    return HubConfig() if data is None else _CONFIG.validate_json(data)


def unpack_truths(files: Sequence[HubFile], data: Sequence[bytes]) -> list[Truth]:
    """Earlier releases did not keep whether an oracle's `as_of` was given with it. If it came in turns, it was."""
    older = [file for file in files if not file.role and stored_role(file) == "oracle" and file.n_values]
    in_turns = older if len({file.added_in for file in older}) > 1 else []
    days = {file.id: max(file.versions, default=None) for file in in_turns}
    return [
        Truth(file.name, pl.read_parquet(blob), file.added_in, [], stored_role(file), days.get(file.id, file.as_of))
        for file, blob in zip(files, data, strict=True)
    ]


def stored_role(file: FileContents) -> TruthRole:
    return file.role or role_of(file.name)


def may_lack_oracle(file: FileContents) -> bool:
    """Whether it is a time series from a release that left the oracle of a whole hub out, if the hub had both."""
    return not file.role and stored_role(file) == "time_series"


def lack_notices(truth: Sequence[FileContents], config: HubConfig) -> Iterator[Notice]:
    """What an earlier release did not keep of a hub with this target data."""
    series = [file.name for file in truth if may_lack_oracle(file)]
    if series and not any(stored_role(file) == "oracle" and file.n_values for file in truth):
        message = (
            f"An earlier release stored {listing(series)} without the hub's oracle, so scores are against the time "
            "series. They are wrong where the hub has an oracle that differs from it. Upload the target data again."
        )
        yield Notice(code="oracle_not_stored", message=message)
    if config.task_ids and TASKS not in config.texts:
        message = (
            "An earlier release stored only a part of tasks.json, so the order of categories and thresholds and the "
            "time units may not be those of each round and target. Upload hub-config again, and any file with a cdf."
        )
        yield Notice(code="config_not_stored", message=message)


def _parquet(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer, statistics=False)
    return buffer.getvalue()
